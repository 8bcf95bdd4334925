import pino from 'pino';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { formatTime } from '../../../src/control/wording.ts';
import { cachedPolicy } from '../../../src/kube/cached.ts';
import { Ledger } from '../../../src/operator/ledger.ts';
import { Reporter } from '../../../src/operator/reporter.ts';
import { withHistory } from '../../../src/operator/status.ts';
import { HISTORY_LENGTH, statusSchema } from '../../../src/policy/status.ts';
import { readPeriods } from '../../../src/policy/totals.ts';
import { recordedPolicy } from '../../support/recorded.ts';
import { DAY, HOUR, MONDAY } from '../../support/slow-start.ts';

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

const total = (totals, name: string, now: number) =>
  readPeriods(totals, now).reduce((sum, period) => sum + period[name], 0);

/** A step of a policy in Scale mode, whose pods are all ready. */
function stepOf({ pods = 4, to = undefined, rate = 40, latency = 0.2, utilization = 0.7, ready = pods, ...rest }) {
  const zone = utilization > 0.9 ? 'Exponential' : 'Knee';
  const estimate = { throughput: rate, responseSeconds: latency, utilization, zone, capacity: 16, region: { q: 0.9 } };
  return {
    ...{ mode: rest.mode ?? 'Scale', status: {}, scaled: to && { from: pods, to } },
    state: { replicas: pods, pods: { length: ready }, podMillicores: rest.millicores ?? 500, through: rest.through },
    decision: { reason: 'AboveRegion', posture: 'Calm', desiredReplicas: to ?? pods, estimate, ...rest.decision },
  };
}

/** What a ledger holds after these steps, which are 5 s apart. */
function entriesAfter(steps: object[]) {
  const ledger = new Ledger({}, MONDAY);
  for (const [at, step] of steps.entries()) ledger.see(stepOf(step), MONDAY + 5 * at, 5);
  return ledger.entries(MONDAY + 5 * steps.length);
}

describe('the record of resizes', () => {
  test('has when, from, to, the reason, the figures and the effect of each', async () => {
    const policy = recordedPolicy({}, { rate: 23.5 });
    await policy.run(120);
    const status = await policy.run(120, { rate: 29 });
    expect(status.resizes).toEqual([
      {
        ...{ time: expect.stringMatching(/^2027-01-04T00:02:\d\dZ$/), from: 2, to: 3, reason: 'LoadRising' },
        ...{ rate: expect.any(Number), utilization: expect.any(Number), latency: expect.any(Number) },
        ...{ after: 0.158, effect: 'Helped' },
      },
    ]);
    expect(statusSchema.strict().safeParse(status).error).toBeUndefined();
  });

  const full = { utilization: 0.95, latency: 1 };
  test.each([
    ['Helped', { ...full, to: 6 }, { pods: 6 }],
    ['Helped', { to: 6 }, { pods: 6, rate: 60 }],
    ['NoHelp', { ...full, to: 6 }, { ...full, pods: 6 }],
    ['NoHelp', { to: 6 }, { pods: 6, latency: 0.4 }],
    ['AddedRoom', { to: 6 }, { pods: 6, utilization: 0.5 }],
    ['LoadMoved', { ...full, to: 6 }, { pods: 6, rate: 10 }],
    ['Harmless', { to: 3 }, { pods: 3, utilization: 0.85 }],
    ['Hurt', { to: 3 }, { ...full, pods: 3 }],
    ['LoadMoved', { to: 3 }, { ...full, pods: 3, rate: 60 }],
    ['Overtaken', { to: 6 }, { pods: 9 }],
    ['NotReady', { to: 6 }, { pods: 6, ready: 4 }],
    ['Unknown', { to: 6 }, { pods: 6, decision: { estimate: undefined } }],
    [undefined, { to: 6, decision: { estimate: undefined } }, { pods: 6 }],
    [undefined, { to: 3, through: {} }, {}],
  ])('says %s of %j, where %j follows', (effect, resize, after) => {
    expect(entriesAfter([resize, ...Array(400).fill(after)]).resizes.map((each) => each.effect)).toEqual([effect]);
  });

  test('keeps the last 20', () => {
    const { resizes } = entriesAfter(Array.from({ length: 25 }, (_, at) => ({ pods: at + 1, to: at + 2 })));
    expect(resizes.map(({ from }) => from)).toEqual(Array.from({ length: 20 }, (_, at) => at + 6));
  });

  test('in Recommend mode has the changes of the wish that last', () => {
    const wishes = [4, 9, 4, 4, 6, 6, 6, 6, 8, 7, 8, 8, 4, 8];
    const { resizes } = entriesAfter(
      wishes.map((wish) => ({ mode: 'Recommend', decision: { desiredReplicas: wish } })),
    );
    expect(resizes).toMatchObject([
      { of: 'Wish', from: 4, to: 6, time: formatTime(MONDAY + 20) },
      { of: 'Wish', from: 6, to: 8 },
    ]);
  });

  test('a resize is judged by a successor', async () => {
    const policy = recordedPolicy({}, { rate: 23.5 });
    await policy.run(120);
    expect((await policy.run(30, { rate: 29 })).resizes).toMatchObject([{ effect: 'Pending' }]);
    policy.restart(20);
    expect((await policy.run(120)).resizes).toMatchObject([{ from: 2, to: 3, effect: 'Helped' }]);
  });
});

describe('the totals', () => {
  test('survive a restart, and leave its time out', async () => {
    const policy = recordedPolicy({ mode: 'Recommend', interval: '1m' });
    await policy.run(HOUR + 60);
    policy.restart(2 * HOUR);
    const { totals } = await policy.run(HOUR + 60);
    const sums = ['watched', 'ranPods'].map((name) => total(totals, name, policy.world.time));
    expect(sums).toEqual([2 * HOUR, 2 * 2 * HOUR]);
  });

  test('leave out a stall, and a time in which the target could not be read', () => {
    const ledger = new Ledger({}, MONDAY);
    for (const time of [0, 5, 605, 610]) ledger.see(stepOf({}), MONDAY + time, 5);
    for (const time of [615, 620]) ledger.see({ status: {}, failure: {} }, MONDAY + time, 5);
    for (const time of [625, 630]) ledger.see(stepOf({}), MONDAY + time, 5);
    expect(total(ledger.entries(MONDAY + 630).totals, 'watched', MONDAY + 630)).toBe(20);
  });

  test("count no second twice where the last leader's clock was ahead", () => {
    const ledger = new Ledger(entriesAfter(Array(21).fill({})), MONDAY + 50);
    for (let time = 50; time <= 150; time += 5) ledger.see(stepOf({}), MONDAY + time, 5);
    expect(total(ledger.entries(MONDAY + 150).totals, 'watched', MONDAY + 150)).toBe(150);
  });

  test('go on after the clock is set far back', () => {
    const [ledger, earlier] = [new Ledger(entriesAfter(Array(21).fill({})), MONDAY + 100), MONDAY - DAY];
    for (const time of [0, 5, 10]) ledger.see(stepOf({}), earlier + time, 5);
    expect(total(ledger.entries(earlier + 10).totals, 'watched', earlier + 10)).toBe(10);
  });

  test.each([
    { totals: 7, resizes: 'none' },
    {
      totals: { version: 2, floors: [], periods: 'a,b' },
      resizes: [null, { time: 'then', from: 1, to: 2, reason: '' }],
    },
    { totals: { version: 1, floors: [], periods: `-1,NaN;;${'z'.repeat(40)};1,1,1` }, resizes: [{ from: -1 }] },
  ])('start afresh from %j', (stored) => {
    expect(new Ledger(stored, MONDAY).entries(MONDAY)).toEqual({});
  });
});

test('the record and two weeks of totals take at most 6 kB, with the largest figures and every floor', () => {
  const rules = Array.from({ length: 20 }, (_, at) => `BaselineUnreadabl${String.fromCharCode(97 + at)}`);
  const [pods, ledger, seconds] = [99_998, new Ledger({}, MONDAY), HOUR];
  let [now, largest] = [MONDAY, 0];
  // What the charted sizes add to `history`.
  const sizes = HISTORY_LENGTH * '"size":100000,'.length;
  for (let at = 0; at <= (30 * DAY) / seconds; at++) {
    now = MONDAY + at * seconds;
    const to = at % 5 === 0 ? pods + 1 : undefined;
    const limits = [{ rule: rules[at % rules.length], kind: 'floor', replicas: to ?? pods }];
    const decision = { reason: 'BaselineUnreadable', limits, wantedReplicas: 1, isAtMaximum: true };
    const figures = { rate: 12_345_678, latency: 0.000123, utilization: 0.987, millicores: 64_000 };
    ledger.see(stepOf({ pods, to, ready: pods + 1, through: {}, decision, ...figures }), now, seconds);
    if (at % 13 === 0) largest = Math.max(largest, Buffer.byteLength(JSON.stringify(ledger.entries(now))));
  }
  expect(largest + sizes).toBeLessThanOrEqual(6000);
  const { resizes, totals } = ledger.entries(now);
  expect(resizes).toHaveLength(20);
  // Periods were joined to fit, which lost nothing.
  const [{ start }] = readPeriods(totals, now);
  expect(now - start).toBeGreaterThanOrEqual(14 * DAY);
  expect(now - start).toBeLessThan(28 * DAY);
  expect(total(totals, 'watched', now)).toBe(now - start);
});

test('with usual figures, the totals keep each of 14 days apart, and forget the rest', () => {
  const [ledger, now] = [new Ledger({}, MONDAY), MONDAY + 17 * DAY];
  for (let hour = 0; hour <= 17 * 24; hour++) {
    const rule = ['Stabilization', 'Baseline', 'MinReplicas', 'CarefulStep', 'RollingOut'][hour % 5];
    const decision = { limits: [{ rule, kind: 'floor', replicas: 31 }], wantedReplicas: 25 };
    ledger.see(stepOf({ pods: 30, to: 31, decision }), MONDAY + hour * HOUR, HOUR);
    if (hour % 24 === 0) ledger.entries(MONDAY + hour * HOUR);
  }
  const { resizes, totals } = ledger.entries(now);
  const periods = readPeriods(totals, now);
  expect([resizes.length, periods[0].start]).toEqual([20, now - 14 * DAY]);
  expect(Math.max(...periods.map(({ start, end }) => end - start))).toBeLessThanOrEqual(DAY);
});

describe('writes of status', () => {
  /** Reports a steady hour, and gives the statuses that were written, before and after a shutdown. */
  async function writesWith(entriesOf: (ledger: Ledger, now: number) => object) {
    vi.useFakeTimers({ toFake: ['performance'] });
    vi.spyOn(Math, 'random').mockReturnValue(0);
    const status = await recordedPolicy().run(600);
    const [ledger, written] = [new Ledger({}, MONDAY), []];
    const stored = (stands?: object) =>
      cachedPolicy({ metadata: { name: 'web' }, spec: {}, status: stands }, () => true);
    let [now, policy] = [MONDAY, stored()];
    const client = {
      async write(_method, _path, body) {
        written.push(body.status);
        policy = stored(written.at(-1));
      },
    };
    const reporter = new Reporter(client, pino({ enabled: false }), Boolean, () => entriesOf(ledger, now));
    const step = { ...stepOf({}), status: { ...status, totals: undefined } };
    for (; now < MONDAY + HOUR; now += 5) {
      ledger.see(step, now, 5);
      reporter.report(policy, step, 1);
      await vi.advanceTimersByTimeAsync(5000);
    }
    const steady = [...written];
    await reporter.flush(policy, { ...step.status });
    return { steady, last: written.at(-1) };
  }

  test('are no more for the totals in steady state, and a shutdown saves the rest', async () => {
    const without = await writesWith(() => ({}));
    const { steady, last } = await writesWith((ledger, now) => ledger.entries(now));
    expect([steady.length, without.steady.length]).toEqual([12, 12]);
    const watched = [steady.at(-1), last].map(({ totals }) => total(totals, 'watched', MONDAY + HOUR));
    expect(watched).toEqual([HOUR - 300, HOUR - 5]);
  });

  test('put the size that was set in the history, beside the ready pods', () => {
    const status = { lastUpdateTime: formatTime(MONDAY), region: {}, currentReplicas: 3, readyReplicas: 9 };
    expect(withHistory(status).history).toMatchObject([{ size: 3, replicas: 9 }]);
  });
});
