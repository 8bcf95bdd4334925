// `spec.baseline`: the `metrics` of an autoscaling/v2 HorizontalPodAutoscaler.
import { z } from 'zod';
import { SERVER_NAME } from './metrics.ts';
import { milliOf, POSITIVE_QUANTITY } from './quantity.ts';
import { type Rule, withRules } from './rules.ts';

const MAX_BASELINE_METRICS = 16;

/** As Kubernetes checks a name that becomes one segment of a path. */
const pathSegment = z
  .string()
  .max(253)
  .regex(/^(\.{0,2}[^/%.]|\.{3})[^/%]*$/, 'must not be . or .., or hold / or %');

const quantity = z.union([
  z.number().min(0.001),
  z.string().max(32).regex(POSITIVE_QUANTITY, 'must be a quantity above 0, such as "30" or 500m'),
]);

const targetFields = z.strictObject({
  type: z.enum(['Utilization', 'Value', 'AverageValue']).describe('Which of the other fields is the target.'),
  averageUtilization: z
    .int()
    .min(1)
    .max(2 ** 31 - 1)
    .optional()
    .describe("A percentage of the pods' requests."),
  averageValue: quantity.optional().describe('A value for each pod.'),
  value: quantity.optional().describe('A value for the whole workload.'),
});

type Target = z.output<typeof targetFields>;

/** A target with exactly one of these fields. CEL cannot see a field that may be a number or a string, but OpenAPI can. */
function targetWith(...fields: Exclude<keyof Target, 'type'>[]) {
  return targetFields
    .refine(
      (target) => fields.filter((field) => target[field] !== undefined).length === 1,
      `needs one of ${fields.join(' or ')}`,
    )
    .meta({ oneOf: fields.map((field) => ({ required: [field] })) })
    .describe(`What to hold the metric to: ${fields.join(' or ')}.`);
}

const labelText = z.string().max(317);
const selector = z.strictObject({
  matchLabels: z
    .record(z.string(), labelText)
    .meta({ maxProperties: 32 })
    .optional()
    .describe('Labels that must have these values.'),
  matchExpressions: z
    .array(
      z.strictObject({
        key: labelText.describe('The label.'),
        operator: z.enum(['In', 'NotIn', 'Exists', 'DoesNotExist']).describe('The test.'),
        values: z.array(labelText).max(32).optional().describe('For In and NotIn.'),
      }),
    )
    .max(32)
    .optional()
    .describe('Further tests of labels.'),
});

const metric = z
  .strictObject({
    name: pathSegment.describe("The metric's name."),
    selector: selector.optional().describe('Narrows it to the series with these labels.'),
  })
  .describe('The metric.');

const resourceName = z.string().min(1).max(253).describe('cpu or memory.');

const SOURCES = {
  resource: z
    .strictObject({ name: resourceName, target: targetWith('averageUtilization', 'averageValue') })
    .describe('What whole pods use, from metrics.k8s.io.'),
  containerResource: z
    .strictObject({
      name: resourceName,
      container: z.string().max(63).regex(SERVER_NAME, "must be a container's name").describe("The container's name."),
      target: targetWith('averageUtilization', 'averageValue'),
    })
    .describe('What one container of each pod uses, from metrics.k8s.io.'),
  pods: z
    .strictObject({ metric, target: targetWith('averageValue') })
    .describe('A metric of each pod, from custom.metrics.k8s.io.'),
  object: z
    .strictObject({
      describedObject: z
        .strictObject({
          apiVersion: z.string().max(253).optional().describe('Its API group and version.'),
          kind: pathSegment.describe('Its kind.'),
          name: pathSegment.describe("Its name, in the policy's namespace."),
        })
        .describe('The object.'),
      metric,
      target: targetWith('value', 'averageValue'),
    })
    .describe('A metric of one object, from custom.metrics.k8s.io.'),
  external: z
    .strictObject({ metric, target: targetWith('value', 'averageValue') })
    .describe('A metric from external.metrics.k8s.io.'),
};

const FIELDS = {
  Resource: 'resource',
  ContainerResource: 'containerResource',
  Pods: 'pods',
  Object: 'object',
  External: 'external',
} as const;

const metricFields = z
  .strictObject(SOURCES)
  .partial()
  .extend({
    type: z.enum(Object.keys(FIELDS) as (keyof typeof FIELDS)[]).describe('Which of the other fields is set.'),
  });

export type BaselineMetric = z.output<typeof metricFields>;

const rules = Object.entries(FIELDS).map(
  ([type, field]): Rule<BaselineMetric> => ({
    cel: `(self.type == '${type}') == has(self.${field})`,
    holds: (self) => (self.type === type) === (self[field] !== undefined),
    message: `${field} goes with type ${type}, and with no other`,
    field: [field],
  }),
);

export const baselineSchema = z
  .array(withRules(metricFields, ...rules))
  .min(1)
  .max(MAX_BASELINE_METRICS);

/** Such a metric has a value with no pod running, and so can wake a workload. */
export const needsNoPod = ({ type }: Pick<BaselineMetric, 'type'>) => type === 'Object' || type === 'External';
export const NEEDS_NO_POD = "self.type == 'Object' || self.type == 'External'";

/** The resource that a metric reads from metrics.k8s.io, if it does. */
export const resourceOf = (metric: BaselineMetric) => (metric.resource ?? metric.containerResource)?.name;

/** Such as `cpu`, `php-fpm/memory` or `outbox_waiting`. */
export function nameOf({ resource, containerResource, pods, object, external }: BaselineMetric): string {
  if (containerResource) return `${containerResource.container}/${containerResource.name}`;
  return resource?.name ?? (pods ?? object ?? external)?.metric.name ?? '';
}

/** A percentage for Utilization, and otherwise thousandths of the metric's unit. */
export interface MetricTarget {
  type: Target['type'];
  amount: number;
}

/** As in an HPA, the field that is set says what kind of target it is. */
export function targetOf(metric: BaselineMetric): MetricTarget {
  const { averageUtilization = 0, averageValue, value } = metric[FIELDS[metric.type]]?.target ?? {};
  if (averageValue !== undefined) return { type: 'AverageValue', amount: milliOf(averageValue) ?? 0 };
  return needsNoPod(metric)
    ? { type: 'Value', amount: milliOf(value) ?? 0 }
    : { type: 'Utilization', amount: averageUtilization };
}
