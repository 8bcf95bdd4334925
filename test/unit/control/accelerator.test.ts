import { expect, it } from 'vitest';
import { kneeAutoscaler } from '../../../src/simulation/autoscalers/knee.ts';
import { generateTrace } from '../../../src/simulation/shapes.ts';
import { simulate } from '../../../src/simulation/simulate.ts';
import { minimalPolicy } from '../../support/policies.ts';

it("does not read a batching server's capacity off its idle CPU", () => {
  const service = {
    ...{ serviceSeconds: 5, servers: 1, batch: 16, slots: 48, balancer: 'least-request' },
    ...{ cpu: { cores: 1, limit: 4 }, startupSeconds: 120, timeoutSeconds: 120 },
  };
  const resources = [1, 2, 3, 4, 5, 6].flatMap((seed) => {
    const trace = generateTrace('noisy', { peakRate: 2 + seed, seconds: 1800, seed });
    const autoscaler = kneeAutoscaler(minimalPolicy({ metrics: { preset: 'vllm' } }));
    const { timeline } = simulate({ trace, service, seed, timelineSeconds: 15, autoscaler });
    return timeline.flatMap(({ decision }) => decision.estimate?.resource ?? []);
  });
  expect(resources).toContain('Batch');
  expect(resources).not.toContain('CPU');
});
