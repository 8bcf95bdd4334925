// The services that incidents befall.
import fc from 'fast-check';
import { Random } from '../../../src/queueing/random.ts';
import { completeService, fullRate } from '../../../src/simulation/service.ts';

/** A busier service takes too long to simulate, so it gets longer requests instead. */
const MOST_RATE = 500;
/** The share of full at which `pods` carries the usual load. */
const USUAL_SHARE = 0.7;

/** The timer is the server's own, and its page is on the port that takes the requests. */
const OWN_PAGE = { timer: 'inside', scrapesWait: true };

/** The requests a second that a pool of `pods` usually gets. */
export const usualRate = ({ pods, servers, serviceSeconds }) => (USUAL_SHARE * pods * servers) / serviceSeconds;

export const POOLS = {
  '100 ms × 4': { pods: 11, serviceSeconds: 0.1, servers: 4, startupSeconds: 30, timeoutSeconds: 10 },
  '20 ms × 1': { pods: 8, serviceSeconds: 0.02, servers: 1, startupSeconds: 20, timeoutSeconds: 5 },
  '400 ms × 48': { pods: 6, serviceSeconds: 0.4, servers: 48, startupSeconds: 45, timeoutSeconds: 10 },
  '15 s × 64': { pods: 14, serviceSeconds: 15, servers: 64, startupSeconds: 60, timeoutSeconds: 120 },
  '45 ms × 2': { pods: 16, serviceSeconds: 0.045, servers: 2, startupSeconds: 15, timeoutSeconds: 5 },
  '800 ms × 12': { pods: 9, serviceSeconds: 0.8, servers: 12, startupSeconds: 75, timeoutSeconds: 20 },
  '5 s × 24': { pods: 5, serviceSeconds: 5, servers: 24, startupSeconds: 120, timeoutSeconds: 60 },
};

/** Pools of any width whose pods each serve 10 to 25 requests a second. `choices` replaces or adds arbitraries. */
export const anyPool = (choices = {}) =>
  fc
    .record({
      pods: fc.integer({ min: 4, max: 12 }),
      servers: fc.constantFrom(1, 4, 16),
      capacity: fc.integer({ min: 10, max: 25 }),
      startupSeconds: fc.constantFrom(15, 45),
      preset: fc.constantFrom('istio', 'envoy', 'opentelemetry'),
      ...choices,
      seed: fc.integer({ min: 1, max: 1000 }),
    })
    .map((each) => ({ ...each, serviceSeconds: each.servers / each.capacity }));

export class Dice extends Random {
  pick = (...choices) => choices[this.below(choices.length)];
  /** Even in the logarithm, so that small values are as common as large ones. */
  between = (least: number, most: number) => least * (most / least) ** this.uniform();
  whole = (least: number, most: number) => Math.round(this.between(least, most));
}

/** `cores` is what a full pod uses, and `bound` what its owner gives it. */
const KINDS = {
  'event loop': (dice: Dice) => ({
    ...{ preset: 'prom-client', servers: 1, serviceSeconds: dice.between(0.004, 0.04), ...OWN_PAGE },
    ...{ delaySeconds: dice.between(0.01, 0.2), cores: 1, bound: 1 },
  }),
  threads(dice: Dice) {
    const servers = dice.pick(1, 2, 4);
    return {
      ...{ ...dice.pick({ preset: 'spring', ...OWN_PAGE }, { preset: 'grpc', timer: 'inside' }), servers, slots: 200 },
      ...{ serviceSeconds: servers * dice.between(0.008, 0.05), delaySeconds: dice.between(0.01, 0.2) },
      ...{ cores: servers, bound: servers },
    };
  },
  pool(dice: Dice) {
    const servers = dice.pick(1, 2, 4, 8, 16, 24);
    return {
      ...dice.pick({ preset: 'istio' }, { preset: 'envoy' }, { preset: 'django', ...OWN_PAGE }),
      ...{ servers, serviceSeconds: servers * dice.between(0.015, 0.1), cores: dice.pick(2, 2, 0.6), bound: 2 },
      distribution: dice.pick('exponential', 'exponential', 'constant', 'heavy'),
    };
  },
  batch(dice: Dice) {
    const batch = dice.pick(16, 32);
    return {
      ...{ preset: 'vllm', servers: 1, batch, slots: dice.pick(2, 3) * batch, serviceSeconds: dice.between(3, 12) },
      ...{ balancer: 'least-request', timeoutSeconds: 300, startupSeconds: dice.whole(60, 180) },
    };
  },
};

/** A service with CPU as the operator gets it, its policy, and the rate that keeps `pods` of it 70% full. */
export function drawService(dice: Dice, pods: number) {
  const kind = dice.pick(...Object.keys(KINDS));
  const { preset, cores, bound, ...server } = KINDS[kind](dice);
  const hasLimit = dice.pick(true, false);
  const service = {
    balancer: dice.pick('random', 'random', 'round-robin', 'least-request'),
    startupSeconds: dice.whole(15, 90),
    timeoutSeconds: 10,
    ...server,
    cpu: cores && { cores, request: bound, limit: hasLimit ? bound : undefined, metricsServer: true },
  };
  const rateOf = () => USUAL_SHARE * pods * fullRate(completeService(service));
  service.serviceSeconds *= Math.max(1, rateOf() / MOST_RATE);
  const shape = `${Math.round(1000 * service.serviceSeconds)} ms × ${service.batch ?? service.servers}`;
  const cpu = !cores ? '' : `, ${Math.round((100 * cores) / bound)}% CPU of a ${hasLimit ? 'limit' : 'request'}`;
  const title = `${kind}, ${preset}, ${shape}, ${pods} pods${cpu}`;
  return { kind, title, service, policy: { metrics: { preset } }, rate: rateOf() };
}
