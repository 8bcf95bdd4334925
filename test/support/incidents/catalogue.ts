// Every incident that the tests and the benchmarks draw from. Each gives the troubles that it adds to a service, and any
// `load`, as a multiple of the usual by time.
import { clamp } from '../../../src/queueing/solve.ts';
import { isDuring } from '../../../src/simulation/troubles.ts';
import { type Dice, usualRate } from './services.ts';

/** Long enough after the start for the model to have been learned. */
export const INCIDENT_AT = 1800;
/** For the tests that play many short runs. */
export const EARLY_INCIDENT_AT = 600;

const start = (dice: Dice) => INCIDENT_AT + dice.whole(1, 300);
const period = (dice: Dice, least: number, most: number) => ({ at: start(dice), seconds: dice.whole(least, most) });
const forAWhile = (when, times: number) => ({ load: (time) => (isDuring(when, time) ? times : 1) });

function surge(dice: Dice, times: number) {
  const [at, seconds] = [start(dice), dice.between(5, 600)];
  return { load: (time) => 1 + (times - 1) * clamp((time - at) / seconds, 0, 1) };
}

/** A pod with this many seconds of work waiting. */
const holding = ({ servers, slots = servers, serviceSeconds }, seconds: number) =>
  Math.ceil(slots + (seconds * servers) / serviceSeconds);

/** Those that are an incident by themselves. */
const EVENTS = {
  surge: (dice) => surge(dice, dice.between(1.4, 3.5)),
  spike: (dice) => forAWhile(period(dice, 30, 400), dice.between(1.4, 3)),
  dip: (dice) => forAWhile(period(dice, 60, 600), dice.between(0.02, 0.6)),
  bursts(dice) {
    const [every, share, times] = [dice.whole(60, 600), dice.between(0.1, 0.4), dice.between(1.3, 2.5)];
    return { load: (time) => (time >= INCIDENT_AT && time % every < share * every ? times : 1) };
  },
  'fast failures': (dice) => ({ failures: { ...period(dice, 60, 900), share: dice.between(0.1, 1) } }),
  'costlier requests': (dice) => ({ brownout: { ...period(dice, 120, 1500), slowdown: dice.between(1.2, 2.5) } }),
  'cheaper requests': (dice) => ({ brownout: { ...period(dice, 120, 900), slowdown: dice.between(0.2, 0.7) } }),
  'starved pods': (dice) => ({
    brownout: { ...period(dice, 600, 1800), slowdown: dice.between(1.5, 4), starved: true },
  }),
  'slow nodes': (dice, { pods }) => ({
    brownout: { ...period(dice, 600, 1800), slowdown: dice.between(1.2, 1.7), pods: Math.ceil(pods / 3) },
  }),
  'slow dependency': (dice) => ({ dependency: { ...period(dice, 120, 900), delaySeconds: dice.between(0.3, 5) } }),
  'lost pods': (dice) => ({ loss: { at: start(dice), share: dice.between(0.25, 0.5) } }),
  release: (dice) => ({ release: { at: start(dice), slowdown: dice.between(0.6, 2) } }),
  'a database at its limit': (dice, { pods }) => ({
    ...surge(dice, dice.between(1.4, 2)),
    database: { pods: Math.ceil(dice.between(1.5, 2.2) * pods), refuses: dice.pick(true, false) },
  }),
};

/** Those that make another worse. */
const WEAKNESSES = {
  'cold pods': (dice) => ({ warmupSeconds: dice.between(20, 150), coldSlowdown: dice.between(1.4, 3) }),
  probes: (dice, { service }) => ({ overfull: { requests: holding(service, dice.between(2, 5)), seconds: 10 } }),
  memory: (dice, { service }) => ({
    overfull: { requests: holding(service, dice.between(4, 8)), seconds: service.startupSeconds },
  }),
  retries: () => ({ retries: { count: 1, backoffSeconds: 0.5 } }),
  shedding: (dice, { service }) => ({ queueLimit: holding(service, dice.between(0.3, 1)) }),
};

/** One or two of those, by name. */
export function drawTroubles(dice: Dice, workload: { service; pods: number }) {
  const all = { ...EVENTS, ...WEAKNESSES };
  const names = new Set([dice.pick(...Object.keys(EVENTS)), dice.pick(...Object.keys(all))]);
  return Object.fromEntries([...names].map((name) => [name, all[name](dice, workload)]));
}

const FOR_GOOD = { at: EARLY_INCIDENT_AT, seconds: Infinity };
const stepTo = (times: number) => forAWhile(FOR_GOOD, times);

/** Those that more pods do not cure. Each has a strength, from `least` to `most`. */
export const INCURABLE = {
  'connections that never move': {
    ...{ least: 1, most: 2.5 },
    of: (times, { pods }) => ({ ...stepTo(times), connections: 12 * pods }),
  },
  'no nodes': { least: 1, most: 2.5, of: (times, { pods }) => ({ ...stepTo(times), room: pods }) },
  'a refused bot': {
    ...{ least: 1, most: 20 },
    of: (times, service) => ({ bot: { ...FOR_GOOD, rate: times * usualRate(service) } }),
  },
  'a slow dependency': { least: 1, most: 20, of: (delaySeconds) => ({ dependency: { ...FOR_GOOD, delaySeconds } }) },
  'a slow canary': { least: 3, most: 20, of: (slowdown) => ({ canary: { at: FOR_GOOD.at, share: 0.05, slowdown } }) },
  'one slow pod': { least: 5, most: 20, of: (slowdown) => ({ brownout: { ...FOR_GOOD, slowdown, pods: 1 } }) },
};

export const wave = (time) => 1 + 0.15 * Math.sin((2 * Math.PI * time) / 1800);
const doubling = (time) => wave(time) * (1 + Math.min(1, Math.max(0, (time - INCIDENT_AT) / 1200)));
const step =
  (times, after = wave) =>
  (time) =>
    time < INCIDENT_AT ? wave(time) : time < INCIDENT_AT + 1200 ? times : after(time);

/** From public incident reports. Each may name the `preset` whose page is read. */
export const SITUATIONS = {
  'Connections that never move': ({ pods }) => ({ preset: 'grpc', load: step(1.6), connections: 6 * pods }),
  'A step, with missed deadlines timed': () => ({ preset: 'grpc', load: step(1.6) }),
  'A bot refused with 429s': (service) => ({
    preset: 'opentelemetry',
    bot: { at: INCIDENT_AT, seconds: 900, rate: 5 * usualRate(service) },
  }),
  'Full pods refuse, and callers back off': ({ servers, serviceSeconds }) => ({
    preset: 'opentelemetry',
    load: step(3),
    queueLimit: Math.ceil(servers * Math.min(20, 0.5 / serviceSeconds)),
    retries: { count: 5, backoffSeconds: 3 },
  }),
  'A slow canary': () => ({ canary: { at: INCIDENT_AT, share: 0.02, slowdown: 5 } }),
  'A canary with half of the traffic': () => ({ canary: { at: INCIDENT_AT, share: 0.5, slowdown: 1, weighted: true } }),
  'One slow pod': () => ({ brownout: { at: INCIDENT_AT, seconds: 1200, slowdown: 5, pods: 1 } }),
  'Pods stay Pending': ({ pods }) => ({ load: step(2.3, () => 1 / 3), room: pods + 2 }),
  'A third of the pods is lost': () => ({ loss: { at: INCIDENT_AT, share: 1 / 3 } }),
  'A retry storm': ({ serviceSeconds }) => ({
    brownout: { at: INCIDENT_AT, seconds: 60, slowdown: 3 },
    timeoutSeconds: Math.max(2, serviceSeconds),
    retries: { count: 2, backoffSeconds: 0 },
    servesAbandoned: true,
  }),
  'New pods are slow at first': () => ({ preset: 'envoy', load: doubling, warmupSeconds: 120, coldSlowdown: 3 }),
  'A closed-loop load test': ({ pods, servers }) => ({ clients: pods * servers }),
  'Streams in the histogram': ({ serviceSeconds }) => ({
    preset: 'opentelemetry',
    load: doubling,
    streams: { share: 1 / 300, seconds: Math.min(400, 1200 * serviceSeconds) },
  }),
};
