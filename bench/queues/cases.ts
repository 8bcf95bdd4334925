// A seed gives workers, the source of their figures, their traffic, and most often a trouble.
import { Dice } from '../../test/support/incidents/services.ts';

const SECONDS = 7200;
const SKIP_SECONDS = 1200;
const BUCKET_SECONDS = 10;
/** A busier queue takes too long to simulate, so it gets longer jobs instead. */
const MOST_RATE = 50;

/** `busy` is the pods that the mean load fills. */
const KINDS = {
  broker: (dice: Dice) => ({ preset: 'rabbitmq', source: { signals: 'running' }, servers: dice.pick(1, 2, 8, 20) }),
  prefetch(dice: Dice) {
    const servers = dice.pick(1, 4, 8);
    return { preset: 'rabbitmq', source: { signals: 'running' }, servers, prefetch: servers * dice.pick(1, 3, 10) };
  },
  library: (dice: Dice) => ({
    preset: 'sidekiq',
    source: { signals: dice.pick('timer', 'both') },
    servers: dice.pick(1, 5, 10),
  }),
  cloud: (dice: Dice) => ({
    ...{ preset: 'sqs', servers: dice.pick(1, 4, 10), leastWait: 300 },
    source: { signals: 'running', periodSeconds: 60, delaySeconds: dice.whole(60, 180) },
  }),
  partitions(dice: Dice, busy: number) {
    const count = 6 * Math.ceil(busy * dice.between(0.4, 1.5));
    // The hot partition is at most half a pod's work, so that some size can serve it.
    const hottest = dice.pick(1, 1, Math.max(1, (0.5 * count) / busy));
    return {
      ...{ preset: 'kafka', source: { signals: 'lag', markers: dice.pick(false, false, true) }, servers: 1 },
      ...{
        partitions: [hottest, ...Array(count - 1).fill(1)],
        rebalanceSeconds: dice.pick(0, 3, 10),
        mostJobSeconds: 2,
      },
    };
  },
};

/** Each gives what it changes of the workers, the source or the policy, and a factor on the load. */
const TROUBLES = {
  none: () => ({}),
  surge(dice: Dice, { spell }) {
    const [factor, rise] = [dice.between(1.5, 4), dice.between(10, 600)];
    const reached = (time) => Math.min(1, Math.max(0, time - spell.at) / rise);
    return { load: (time) => (time < spell.at + rise + spell.seconds ? 1 + (factor - 1) * reached(time) : 1) };
  },
  dump: (dice: Dice, { spell, rate }) => ({
    workers: { dumps: [{ at: spell.at, jobs: Math.round(rate * dice.between(60, 900)) }] },
  }),
  'regular dumps'(dice: Dice, { rate }) {
    const [every, jobs] = [dice.pick(300, 600, 1800), Math.round(rate * dice.between(15, 120))];
    return {
      workers: { dumps: Array.from({ length: SECONDS / every }, (_, turn) => ({ at: turn * every + 7, jobs })) },
    };
  },
  purge: (dice: Dice, { spell, rate }) => ({
    workers: { dumps: [{ at: spell.at, jobs: Math.round(rate * 1800) }], purges: [spell.at + dice.whole(30, 200)] },
  }),
  'costlier jobs': (dice: Dice, { spell }) => ({ workers: { cost: { ...spell, factor: dice.between(1.5, 3) } } }),
  'dependency at its limit': (dice: Dice, { spell, rate }) => ({
    workers: { dependency: { ...spell, mostRate: rate * dice.between(0.5, 0.9) } },
  }),
  stuck: (_, { spell, kind }) => ({
    workers: { stuck: { ...spell, partition: kind === 'partitions' ? 1 : undefined } },
  }),
  gap: (_, { spell }) => ({ source: { gaps: [spell] } }),
  lull: (_, { spell }) => ({
    load: (time) => (time >= spell.at && time < spell.at + 900 + spell.seconds ? 0 : 1),
    policy: { minReplicas: 0 },
  }),
};

export function drawCase(seed: number) {
  const dice = new Dice(seed);
  const kind = dice.pick(...Object.keys(KINDS));
  const busy = dice.between(1.5, 16);
  const { preset, source, leastWait = 0, mostJobSeconds = 40, ...pod } = KINDS[kind](dice, busy);
  const jobSeconds = Math.max(dice.between(0.05, mostJobSeconds), (busy * pod.servers) / MOST_RATE);
  const rate = (busy * pod.servers) / jobSeconds;
  const waitSeconds = Math.max(dice.pick(10, 30, 30, 120, 300), Math.ceil(2 * jobSeconds), leastWait);
  const [swing, period] = [dice.between(0.1, 0.5), dice.between(2400, 9600)];
  const spell = { at: SKIP_SECONDS + dice.whole(600, 3000), seconds: dice.whole(300, 1500) };
  const trouble = dice.pick('none', ...Object.keys(TROUBLES));
  const { load = () => 1, ...changes } = TROUBLES[trouble](dice, { spell, rate, kind });
  const rates = Array.from({ length: SECONDS / BUCKET_SECONDS }, (_, bucket) => {
    const time = bucket * BUCKET_SECONDS;
    return rate * (1 + swing * Math.sin((2 * Math.PI * time) / period)) * load(time);
  });
  const scenario = {
    ...{ seed, waitSeconds, skipSeconds: SKIP_SECONDS, trace: { bucketSeconds: BUCKET_SECONDS, rates } },
    workers: {
      ...pod,
      jobSeconds,
      variation: dice.pick(0.3, 1, 1, 2),
      startupSeconds: dice.whole(10, 90),
      ...changes.workers,
    },
    source: { periodSeconds: dice.pick(5, 15, 15, 30), ...source, ...changes.source },
  };
  const policy = {
    maxReplicas: Math.ceil(10 * busy),
    metrics: { source: 'Prometheus', preset, queue: 'jobs' },
    objective: { wait: `${waitSeconds}s` },
    ...changes.policy,
  };
  return {
    kind,
    trouble,
    scenario,
    policy,
    title: `${kind}, ${describe(scenario, busy)}: ${trouble} at ${spell.at} s`,
  };
}

function describe({ workers, source, waitSeconds }, busy: number): string {
  const { jobSeconds, servers, prefetch, partitions, startupSeconds } = workers;
  return [
    `${jobSeconds.toFixed(2)} s × ${servers}`,
    prefetch && `${prefetch} prefetched`,
    partitions && `${partitions.length} partitions${partitions[0] > 1 ? ', one hot' : ''}`,
    `${busy.toFixed(1)} pods busy, start ${startupSeconds} s, wait ${waitSeconds} s`,
    `${source.signals} every ${source.periodSeconds} s${source.delaySeconds ? `, ${source.delaySeconds} s late` : ''}`,
  ]
    .filter(Boolean)
    .join(', ');
}
