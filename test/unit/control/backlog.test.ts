import { expect, test } from 'vitest';
import { createScaler } from '../../../src/index.ts';
import { minimalPolicy } from '../../support/policies.ts';

/** The seconds until two full pods, whose latency grows by half a second each second, are found to be overloaded. */
function secondsToNotice(interval: number): number {
  const scaler = createScaler(minimalPolicy({ interval: `${interval}s` }));
  const leapAt = 60;
  for (let time = interval; time < leapAt + 60; time += interval) {
    const [rate, latency] = time > leapAt ? [40, 0.1 + (time - leapAt) / 2] : [24, 0.1];
    const requests = rate * interval;
    const traffic = { seconds: interval, pods: 2, requests, latencySeconds: requests * latency };
    if (scaler.step({ time, replicas: 2, readyPods: 2, traffic }).reason === 'Overloaded') return time - leapAt;
  }
  return Infinity;
}

test.each([1, 2])('at an interval of %i s, a growing queue is noticed no later than at the default one', (interval) => {
  expect(secondsToNotice(5)).toBeLessThanOrEqual(10);
  expect(secondsToNotice(interval)).toBeLessThanOrEqual(secondsToNotice(5));
});
