import { responseTime } from '../../src/index.ts';

/**
 * What pods serve by the queueing formulas, with no noise and no backlog. Load past the utilization `fullest` fails if
 * the pods `shed` it, and is otherwise simply not served. Tests that need a backlog use the simulator.
 */
export function steadyTraffic({
  rate,
  pods,
  seconds,
  fullest,
  shed = false,
  shared = false,
  timeoutSeconds = Infinity,
  ...queue
}) {
  const { serviceSeconds, servers = 1, batch = 1 } = queue;
  const offered = (rate * serviceSeconds) / (servers * batch) / pods || 0;
  const utilization = Math.min(offered, fullest);
  const requests = (seconds * pods * servers * batch * utilization) / serviceSeconds;
  const response = responseTime({ ...queue, servers: servers * (shared ? pods : 1) }, utilization);
  const errors = shed && offered > fullest ? rate * seconds - requests : 0;
  return { seconds, pods, requests, latencySeconds: requests * Math.min(response, timeoutSeconds), errors };
}
