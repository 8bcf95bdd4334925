import { z } from 'zod';
import { matchersSchema } from './metrics-matchers.ts';
import { type LatencyUnit, MEASURES, type Measures, PRESET_NAMES, PRESETS } from './presets.ts';
import { withRules } from './rules.ts';

export type { Matcher } from './metrics-matchers.ts';
export type { Measures } from './presets.ts';

export const METRIC_NAME = /^[a-zA-Z_:][a-zA-Z0-9_:.]*$/;
export const SCRAPE_PATH = /^\/[!-~]*$/;
export const SERVER_NAME = /^[a-z0-9]([-a-z0-9]*[a-z0-9])?$/;

const ROUTE_NAME = /^[a-zA-Z0-9][-a-zA-Z0-9_./@]*$/;

const UNIT_SUFFIXES: Record<string, LatencyUnit> = {
  seconds: 's',
  milliseconds: 'ms',
  ms: 'ms',
  microseconds: 'us',
  us: 'us',
  nanoseconds: 'ns',
  ns: 'ns',
};
const UNIT_SUFFIX = `[_.](${Object.keys(UNIT_SUFFIXES).join('|')})$`;

/** The unit that a metric's name ends in, if any. */
export function unitInName(name: string): LatencyUnit | undefined {
  return UNIT_SUFFIXES[name.match(UNIT_SUFFIX)?.[1] ?? ''];
}

const metricName = z.string().max(200).regex(METRIC_NAME, 'must be a metric name, without labels');
const shortName = z.string().max(63).regex(SERVER_NAME, 'must be lower-case letters, digits and dashes');
const routeName = z.string().max(253).regex(ROUTE_NAME, 'must be a name as the gateway writes it in its metrics');
const promql = z.string().min(1).max(4096);

const latency = withRules(
  z.strictObject({
    name: metricName.optional().describe('A histogram or summary, without _bucket, _sum or _count.'),
    unit: z.enum(['s', 'ms', 'us', 'ns']).optional().describe('Its unit. Required unless the name ends in one.'),
    matchers: matchersSchema
      .optional()
      .describe("Only series that meet all of these count. They replace the preset's on the same label; [] drops all."),
    exclude: matchersSchema
      .optional()
      .describe(
        "Series that meet any of these are left out. Replaces the preset's list; [] keeps probes and WebSockets too.",
      ),
    measures: z
      .enum(MEASURES)
      .optional()
      .describe(
        'Auto (the default) finds out whether the timer includes the wait for a server. ResponseTime says that it does, ' +
          'and ServiceTime that it times only the work of a fixed number of workers.',
      ),
  }),
  {
    cel: `!has(self.name) || has(self.unit) || self.name.matches('${UNIT_SUFFIX}')`,
    holds: ({ name, unit }) => name === undefined || unit !== undefined || unitInName(name) !== undefined,
    message: 'the name does not end in a unit such as _seconds, so set unit to s, ms, us or ns',
    field: ['unit'],
  },
);

const errors = withRules(
  z.strictObject({
    name: metricName.optional().describe("A counter of requests. Unset, the latency metric's own series are tested."),
    matchers: matchersSchema
      .optional()
      .describe('Series that meet all of these are failures. With no name, [] means that none is.'),
    includedInLatency: z
      .boolean()
      .optional()
      .describe('Whether the latency metric also counts the failures in the named counter. True unless set.'),
  }),
  {
    cel: 'has(self.name) || has(self.matchers)',
    holds: (self) => self.name !== undefined || self.matchers !== undefined,
    message: 'set name, matchers or both',
  },
);

const inFlight = z.strictObject({
  name: metricName.describe('A gauge of the requests in the pod, waiting ones included.'),
  matchers: matchersSchema.optional().describe('Only series that meet all of these count.'),
});

const queries = z.strictObject({
  throughput: promql.describe('Successful requests a second, over the whole workload.'),
  latency: promql.describe('Their mean latency, in seconds unless latency.unit is set.'),
  errors: promql.optional().describe('Failed requests a second.'),
  inFlight: promql.optional().describe('Requests in the workload now.'),
});

const prometheus = z.strictObject({
  server: shortName
    .optional()
    .describe('A server that the administrator named. Unset, the only one, or the one named default.'),
  queries: queries.optional().describe('Custom PromQL, where the administrator allows it. Each gives one number.'),
});

const fields = z.strictObject({
  source: z
    .enum(['Pods', 'Prometheus'])
    .default('Pods')
    .describe("Pods scrapes the target's own ready pods; Prometheus asks a server that scrapes them."),
  preset: z
    .enum(PRESET_NAMES)
    .optional()
    .describe('A known stack, which the other fields override. Unset, and with no metric named, it is recognised.'),
  service: shortName
    .optional()
    .describe('For a gateway preset: the Service that the gateway routes to. For envoy-gateway, the route.'),
  routes: z
    .array(routeName)
    .min(1)
    .max(16)
    .optional()
    .describe("In place of service: the gateway's own names for the workload's traffic, as in its metrics."),
  port: z
    .union([z.int().min(1).max(65535), z.string().max(15).regex(SERVER_NAME)])
    .optional()
    .describe("The port's number or name. Unset: prometheus.io/port, else the port named metrics, else the only one."),
  path: z
    .string()
    .max(256)
    .regex(SCRAPE_PATH, 'must start with / and hold no spaces')
    .optional()
    .describe("The path to scrape. Unset: prometheus.io/path, else the preset's, else /metrics."),
  scheme: z
    .enum(['HTTP', 'HTTPS'])
    .optional()
    .describe('Unset: prometheus.io/scheme, else HTTP. As with probes, the certificate is not checked.'),
  latency: latency.optional().describe('The metric that gives latency and throughput.'),
  errors: errors
    .optional()
    .describe("Failed requests. Unset: the preset's rule, else any usual mark, such as a status of 5xx or 429."),
  inFlight: inFlight.optional().describe('Requests in flight, which show overload before latency does.'),
  prometheus: prometheus.optional().describe('Settings for source Prometheus.'),
});

const GATEWAYS = PRESET_NAMES.filter((name) => PRESETS[name].gateway);
const NAMING_GATEWAYS = GATEWAYS.filter((name) => PRESETS[name].gateway?.names);
const presetIn = (names: string[]) =>
  `(has(self.preset) && self.preset in [${names.map((name) => `'${name}'`).join(', ')}])`;
const IS_GATEWAY = presetIn(GATEWAYS);
const isGateway = ({ preset }: Pick<MetricsSpec, 'preset'>) => preset !== undefined && GATEWAYS.includes(preset);
const gatewayPresets = "gateways' presets";

export const metricsSchema = withRules(
  fields,
  {
    cel: `!${IS_GATEWAY} || self.source == 'Prometheus'`,
    holds: (self) => !isGateway(self) || self.source === 'Prometheus',
    message: `${gatewayPresets} need source: Prometheus, as their series live on the gateway's pods`,
    field: ['source'],
  },
  {
    cel: `!${IS_GATEWAY} || has(self.service) || has(self.routes)`,
    holds: (self) => !isGateway(self) || (self.service ?? self.routes) !== undefined,
    message: `${gatewayPresets} need service: the name of the Service that the gateway routes to`,
    field: ['service'],
  },
  {
    cel: `${IS_GATEWAY} || !has(self.service)`,
    holds: (self) => isGateway(self) || self.service === undefined,
    message: `service is only for ${gatewayPresets}`,
    field: ['service'],
  },
  {
    cel: `!has(self.routes) || (${presetIn(NAMING_GATEWAYS)} && !has(self.service))`,
    holds: ({ routes, preset, service }) => !routes || (NAMING_GATEWAYS.some((name) => name === preset) && !service),
    message: `routes takes the place of service, and only for the presets ${NAMING_GATEWAYS.join(', ')}`,
    field: ['routes'],
  },
  {
    cel: "self.source == 'Prometheus' || !has(self.prometheus)",
    holds: (self) => self.source === 'Prometheus' || self.prometheus === undefined,
    message: 'prometheus needs source: Prometheus',
    field: ['source'],
  },
);

export type MetricsSpec = z.output<typeof fields>;

type Source = Pick<MetricsSpec, 'preset' | 'prometheus'>;

/** Whether the source lies outside the pods. That is all that `minReplicas: 0` needs to be valid. */
export const isOutside = (metrics: Source) => isGateway(metrics) || metrics.prometheus?.queries !== undefined;

export const IS_OUTSIDE = `${IS_GATEWAY} || (has(self.prometheus) && has(self.prometheus.queries))`;

/** Whether the source goes on counting requests when there is no pod, and so can wake the workload. */
export function seesFromOutside({ preset, prometheus }: Source): boolean {
  const gateway = preset && PRESETS[preset].gateway;
  return prometheus?.queries !== undefined || (gateway !== undefined && !gateway.cannotWake);
}

/** Where it does not, the operator has to recognise the stack. */
export function namesItsMetric({ preset, latency, prometheus }: MetricsSpec): boolean {
  return (preset ?? latency?.name ?? prometheus?.queries) !== undefined;
}

/** A policy's metrics, with the preset or the latency metric that was recognised for it if it names none. */
export function withRecognised(metrics: MetricsSpec, recognised: string | undefined): MetricsSpec {
  if (!recognised || namesItsMetric(metrics)) return metrics;
  const preset = PRESET_NAMES.find((name) => name === recognised && !PRESETS[name].gateway);
  if (preset) return { ...metrics, preset };
  const isMetric = metricName.safeParse(recognised).success && unitInName(recognised) !== undefined;
  return isMetric ? { ...metrics, latency: { ...metrics.latency, name: recognised } } : metrics;
}

/** Whether the policy's latency includes the wait for a server: Auto where that has to be found out. */
export function measuresOf({ latency, preset }: MetricsSpec): Measures {
  const stated = latency?.measures ?? 'Auto';
  return stated === 'Auto' && preset && PRESETS[preset].timesTheWait ? 'ResponseTime' : stated;
}
