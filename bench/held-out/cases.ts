// Services, days and a seed that are kept out of all tuning. Never change the controller to suit a result here:
// a case that has guided a change moves to the other benchmarks, and a new one takes its place.
import { generateTrace, type ShapeName } from '../../src/simulation/shapes.ts';
import { sliceTrace } from '../../src/simulation/trace.ts';
import { sharedPath } from '../../test/support/shared.ts';
import { DAY, fitTrace, prepare, readRecorded } from '../control/cases.ts';
import { underHpa } from '../control/contenders.ts';
import { duel } from '../control/race.ts';
import { OWN_PAGE, policyFor } from '../control/servers.ts';

export const HELD_OUT_SEED = 3;

/** `pods` is the size at which the trace's peak is at the knee. */
export const HELD_OUT_SERVERS = {
  Rails: {
    ...{ preset: 'rails', pods: 12, serviceSeconds: 0.04, servers: 1, slots: 8, delaySeconds: 0.06 },
    ...{ ...OWN_PAGE, cpu: { cores: 1, limit: 1 }, startupSeconds: 40 },
  },
  Django: {
    ...{ preset: 'django', pods: 20, serviceSeconds: 0.15, servers: 3, distribution: 'heavy' },
    ...{ ...OWN_PAGE, cpu: { cores: 0.5, limit: 1 }, startupSeconds: 15 },
  },
  gRPC: {
    ...{ preset: 'grpc', pods: 6, serviceSeconds: 0.06, servers: 4, slots: 2000, delaySeconds: 0.015 },
    ...{ timer: 'inside', cpu: { cores: 4, limit: 4 }, balancer: 'round-robin', startupSeconds: 10 },
  },
  'ASP.NET': {
    ...{ preset: 'aspnet', pods: 10, serviceSeconds: 0.08, servers: 2, slots: 500, delaySeconds: 0.2 },
    ...{ ...OWN_PAGE, cpu: { cores: 2, limit: 2 }, startupSeconds: 30, warmupSeconds: 60, coldSlowdown: 2 },
  },
  'Pool in a mesh': {
    ...{ preset: 'istio', pods: 9, serviceSeconds: 0.6, servers: 12, balancer: 'least-request' },
    ...{ cpu: { cores: 0.3, limit: 1 }, startupSeconds: 75 },
  },
  SGLang: {
    ...{ preset: 'sglang', pods: 14, serviceSeconds: 4, servers: 1, batch: 24, slots: 64, balancer: 'round-robin' },
    ...{ cpu: { cores: 2, limit: 8 }, startupSeconds: 150, timeoutSeconds: 90 },
  },
};

/** The day of each trace, counted from 1. No other benchmark simulates it. */
const DAYS = {
  'worldcup98-match-week': 1,
  'ms-mongo-steps': 11,
  'ms-mongo-weekdays': 14,
  'ms-mongo-spiky': 10,
  'servegen-nightly-client': 14,
};
const STAND_INS: ShapeName[] = ['daily', 'crowd', 'noisy'];

export function loadHeldOutTraces() {
  const folder = sharedPath('traces');
  if (!folder) {
    const options = { peakRate: 1, seconds: 4 * 3600, seed: HELD_OUT_SEED };
    return STAND_INS.map((name) => ({ name, trace: generateTrace(name, options) }));
  }
  return Object.entries(DAYS).map(([name, day]) => ({
    name: `${name}, day ${day}`,
    trace: prepare(sliceTrace(readRecorded(folder, name), (day - 1) * DAY, DAY)),
  }));
}

/** kneescaler beside the HPA that most people run, and beside the cheapest HPA that is no slower. */
export function raceHeldOut({ trace: shape, service, seed }) {
  const scenario = { trace: fitTrace(shape, service), service, seed };
  return { ...duel({ ...scenario, policy: policyFor(service) }), usual: underHpa(scenario, 70) };
}
