import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';

/** In seconds, as autoscaling/v2 has them. */
export const LONGEST_PERIOD = 1800;
export const LONGEST_WINDOW = 3600;

const scalingPolicy = z.strictObject({
  type: z.enum(['Pods', 'Percent']).describe('Whether value counts pods or a percentage of the present size.'),
  value: z.int().min(1).max(1_000_000).describe('The largest change within the period.'),
  periodSeconds: z.int().min(1).max(LONGEST_PERIOD).describe('The period over which changes add up.'),
});

const scalingRules = z.strictObject({
  stabilizationWindowSeconds: z
    .int()
    .min(0)
    .max(LONGEST_WINDOW)
    .optional()
    .describe('Use the most cautious recommendation of this many past seconds.'),
  selectPolicy: z
    .enum(['Max', 'Min', 'Disabled'])
    .optional()
    .describe('Max (the default) allows the largest change of any policy, Min the smallest, Disabled none.'),
  policies: z.array(scalingPolicy).min(1).max(16).optional().describe('Limits on the rate of change.'),
  tolerance: z
    .union([
      z.number().min(0),
      z
        .string()
        .max(16)
        .regex(/^[0-9]*\.?[0-9]+m?$/),
    ])
    .optional()
    .describe('Ignore a change of at most this fraction of the present size, such as "0.05" or 50m.'),
});

export const behaviorSchema = z.strictObject({
  scaleUp: scalingRules.optional().describe('Limits on growing.'),
  scaleDown: scalingRules.optional().describe('Limits on shrinking.'),
});

export type Behavior = z.output<typeof behaviorSchema>;
export type ScalingRules = z.output<typeof scalingRules>;

/** Kubernetes' own rules for growth. */
export const DEFAULT_SCALE_UP = {
  stabilizationWindowSeconds: 0,
  selectPolicy: 'Max',
  policies: [
    { type: 'Pods', value: 4, periodSeconds: 15 },
    { type: 'Percent', value: 100, periodSeconds: 15 },
  ],
} satisfies ScalingRules;

const foreignBehavior = z.object({ scaleUp: scalingRules.strip() });

/** The brakes on growth in another autoscaler's `behavior`. Defaults that the API server filled in are nobody's choice. */
export function scaleUpOf(behavior: unknown): ScalingRules | undefined {
  // Most HPAs have none, and a failed parse would build an error at each of their events.
  if (behavior === undefined) return undefined;
  const rules = foreignBehavior.safeParse(behavior).data?.scaleUp;
  return isDeepStrictEqual(rules, DEFAULT_SCALE_UP) ? undefined : rules;
}
