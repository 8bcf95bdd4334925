import { expect, test } from 'vitest';
import { triggerPage } from '../../../src/operator/trigger.ts';

const NOW = Date.parse('2030-01-01T00:00:00Z') / 1000;
const active = (status: string) => ({ conditions: [{ type: 'ScalingActive', status, reason: 'Some', message: '' }] });
const WELL = {
  currentReplicas: 5,
  desiredReplicas: 4,
  reason: 'BelowRegion',
  lastUpdateTime: '2030-01-01T00:00:00Z',
  ...active('True'),
};

test.each([
  ['a size from data', {}, 0, 4],
  ['a proven silence', { desiredReplicas: 0, reason: 'Idle' }, 0, 0],
  ['a rise that needs no data', { desiredReplicas: 8, ...active('False') }, 0, 8],
  ['no data', active('False'), 0, undefined],
  ['no data yet', active('Unknown'), 0, undefined],
  ['no opinion yet', { desiredReplicas: 0, reason: 'WarmingUp' }, 0, undefined],
  ['a failed step', { desiredReplicas: undefined }, 0, undefined],
  ['a pause', { reason: 'Paused' }, 0, undefined],
  ['no step', { lastUpdateTime: undefined }, 0, undefined],
  ['an old step', {}, 31, undefined],
])('a trigger is answered rightly after %s', (_, change, age, size) => {
  const page = triggerPage({ policy: { spec: { interval: '5s' } }, status: { ...WELL, ...change } }, NOW + age);
  expect(page.status === 503 ? undefined : JSON.parse(page.body).desiredReplicas).toBe(size);
});
