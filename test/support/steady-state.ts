import { responseTime } from '../../src/index.ts';

/**
 * What pods serve by the queueing formulas, with no noise and no backlog: load past `fullest` is simply not served.
 * Tests that need a backlog use the simulator.
 */
export function steadyTraffic({ rate, pods, seconds, serviceSeconds, servers = 1, shared = false, fullest }) {
  const utilization = Math.min((rate * serviceSeconds) / servers / pods || 0, fullest);
  const requests = (seconds * pods * servers * utilization) / serviceSeconds;
  const response = responseTime({ serviceSeconds, servers: servers * (shared ? pods : 1) }, utilization);
  return { seconds, pods, requests, latencySeconds: requests * response, errors: 0 };
}
