import { beforeAll, describe, expect, test } from 'vitest';
import { formatTime } from '../../../src/control/wording.ts';
import { statusOf } from '../../../src/operator/status.ts';
import { reviewTimeline } from '../../../src/report/charts/review.ts';
import { explain, explanationCharts, explanationReport } from '../../../src/report/explanation.ts';
import { htmlPage } from '../../../src/report/page.ts';
import { textReport } from '../../../src/report/report.ts';
import { review } from '../../../src/report/review.ts';
import { reviewReport } from '../../../src/report/review-report.ts';
import { recordedPolicy } from '../../support/recorded.ts';
import { DAY, HOUR, MONDAY } from '../../support/slow-start.ts';

const RECOMMENDS = { mode: 'Recommend', interval: '1m' };
const RIVAL = { reason: 'ConflictingAutoscaler', message: 'An HPA has it.' };

const textOf = (policies, now: number, advice = []) =>
  textReport(reviewReport(review(policies, 14 * DAY, now, advice), 'shop'));
const reasonsOf = ({ verdict }) => verdict.missing.map(({ reason }) => reason);

/** The time between steps is counted, so the first step comes before the hours. */
async function after(hours: number, spec = {}, world = {}) {
  const policy = recordedPolicy({ ...RECOMMENDS, ...spec }, { time: MONDAY - 60, ...world });
  await policy.run(hours * HOUR + 60);
  return policy;
}

describe('a day in Recommend mode, on 8 pods of which 2 would do', () => {
  let policy: ReturnType<typeof recordedPolicy>;
  beforeAll(async () => {
    policy = await after(25, { minReplicas: 3 }, { replicas: 8 });
  }, 120_000);

  test('has what ran, what was wanted, and what the floor cost', () => {
    const { measured, modelled, floors } = policy.reviewed().account;
    expect(measured).toMatchObject({ ran: { podHours: 200, coreHours: 100 }, gapSeconds: 0, scalingSeconds: 0 });
    // The size is held for the first minutes.
    expect(modelled.wanted.podHours).toBeGreaterThan(75);
    expect(modelled.wanted.podHours).toBeLessThan(77);
    expect(modelled.wanted.coreHours).toBeCloseTo(modelled.wanted.podHours / 2);
    expect(floors[0].rule).toBe('MinReplicas');
    const hours = floors[0].measured.boundSeconds / HOUR;
    expect(hours).toBeGreaterThan(24.5);
    expect(floors[0].modelled.cost).toEqual({ podHours: expect.closeTo(hours), coreHours: expect.closeTo(hours / 2) });
  });

  test('marks what is modelled, adds up the policies, and ends with the verdicts', () => {
    const status = { ...policy.world.status, confidence: 1 };
    const named = (name: string) => ({
      ...policy.stored(),
      status,
      metadata: { name, namespace: 'shop', generation: 1 },
    });
    const text = textOf([named('web'), named('cart')], policy.world.time);
    expect(text).toMatch(/400 pod-hours ran, and the 2 policies wanted ~15\d, or 62% fewer/);
    expect(text).toMatch(/\n {2}web +200 +~7[\d.]+ +100 +~3[\d.]+ +~0 +~0\n.*\n {2}Total +400 +~15\d +200 /);
    expect(text).toMatch(/\n {2}web +MinReplicas +24\.\d h +9\d[\d.]*% +~24\.\d +~12\.\d\n/);
    expect(text).toMatch(
      /Verdicts\n {2}web: ready to switch to Scale mode\.\n {2}cart: ready to switch to Scale mode\.$/,
    );
  });

  test('--since leaves out the earlier hours', () => {
    expect(policy.reviewed(2 * HOUR).account).toMatchObject({
      from: formatTime(MONDAY + 23 * HOUR),
      measured: { ran: { podHours: 16 } },
      modelled: { wanted: { podHours: 6 } },
    });
  });

  const notReady = { conditions: [{ type: 'Ready', status: 'False', reason: 'ScrapeFailed', message: 'No.' }] };
  test.each([
    [[], { confidence: 0.4 }],
    [['ScrapeFailed'], notReady],
    [['UnevenLoad'], { warnings: [{ reason: 'UnevenLoad', message: 'Uneven.' }] }],
    [[], { warnings: [{ reason: 'PowerRegion', message: 'Slow.' }] }],
    [['NotUpToDate'], { observedGeneration: 0 }],
  ])('lacks %j with %j', (reasons, change) => {
    const stored = { ...policy.stored(), status: { ...policy.world.status, ...change } };
    const [reviewed] = review([stored], 14 * DAY, policy.world.time).policies;
    expect(reasonsOf(reviewed)).toEqual(reasons);
    expect(reviewed.verdict.result).toBe(reasons.length > 0 ? 'NotReady' : 'ReadyToSwitch');
  });

  test('the time since an operator last reported is a gap', () => {
    const [reviewed] = review([policy.stored()], 14 * DAY, policy.world.time + DAY).policies;
    expect(reviewed.account.measured).toMatchObject({ gapSeconds: DAY, ran: { podHours: 200 } });
    expect(reasonsOf(reviewed)).toEqual(['Gaps', 'NoOperator']);
  });
});

test('time above Q is given under each size', async () => {
  const [few, capped] = [
    await after(1, {}, { rate: 30 }),
    await after(1, { maxReplicas: 2 }, { replicas: 3, rate: 30 }),
  ];
  expect(few.reviewed().account.modelled.aboveQSeconds).toEqual({ ran: HOUR, wanted: 0 });
  expect(capped.reviewed().account.modelled.aboveQSeconds).toEqual({ ran: 0, wanted: HOUR });
  expect(reasonsOf(capped.reviewed())).toEqual(['TooShort', 'LongerAboveQ', 'AtMaximum']);
});

test('a gap is in no figure, and breaks the lines of the chart', async () => {
  const policy = await after(2);
  policy.restart(3 * HOUR - 60);
  await policy.run(HOUR + 60);
  const reviewed = policy.reviewed();
  expect(reviewed.account.measured).toMatchObject({
    gapSeconds: 3 * HOUR,
    watchedSeconds: 3 * HOUR,
    ran: { podHours: 6 },
  });
  expect(textOf([policy.stored()], policy.world.time)).toMatch(/Gaps +Watched.*\n {2}web +3 h +3 h /);
  const { panels } = reviewTimeline(reviewed);
  expect(panels[0].lines[0].values).toEqual([2, 2, 2, 2, undefined, undefined, 2, 2]);
  expect(panels.at(-1).band.high).toEqual([0, 0, 0, 0, 100, 100, 0, 0]);
});

test('time without data is no evidence', async () => {
  const read = () => ({ kind: 'problem', problem: { reason: 'ScrapeFailed', message: 'No page.' } });
  const policy = await after(1, {}, { read });
  expect(policy.reviewed().account).toMatchObject({
    measured: { undecidedSeconds: HOUR },
    modelled: { aboveQSeconds: undefined },
  });
  expect(textOf([policy.stored()], policy.world.time)).toMatch(/\(TooShort, ScrapeFailed.*It needs a day.*has none/s);
});

test.each([
  ['Scaling', { mode: 'Scale' }, {}, []],
  ['NotReady', { mode: 'Scale' }, { state: () => ({ rival: RIVAL }) }, ['TooShort']],
  ['Paused', { mode: 'Paused' }, {}, []],
])('the verdict is %s for %j', async (result, spec, world, reasons) => {
  const reviewed = (await after(0.5, spec, world)).reviewed();
  expect([reviewed.verdict.result, reasonsOf(reviewed)]).toEqual([result, reasons]);
});

test('a guess is marked in the report, and for kubectl get', async () => {
  const guessed = await after(0.1, { model: {} }, { rate: 2 });
  const shownAt = (confidence: number) => {
    const figures = { serviceSeconds: 1, delaySeconds: 0, responseSeconds: 1, waitFactor: 1, capacity: 1, timeUnit: 1 };
    const load = { throughput: 1, plannedThroughput: 1, targetUtilization: 0.75, utilization: 0.6875 };
    const estimate = { ...figures, ...load, region: { p: 0.3964, v: 0.75, q: 0.8964 }, confidence };
    return statusOf({ decision: { message: '', estimate } }, { previous: {}, now: new Date() }).display;
  };
  expect(shownAt(0.9)).toEqual({ utilization: '0.69', p: '0.40', q: '0.90' });
  expect(Object.values(guessed.world.status.display)).toEqual(Array(3).fill(expect.stringMatching(/^0\.\d\d\?$/)));
  expect(textOf([guessed.stored()], guessed.world.time)).toMatch(/\n {2}web +0\.2 +~[\d.]+\? /);
});

test('a policy with no status has no figures, and its name stays text', () => {
  const policies = [{ metadata: { name: '<script>\x1b', namespace: 'shop' }, spec: { mode: 'Recommend' } }];
  expect(textOf(policies, MONDAY)).toMatch(/Nothing was recorded.*<script>\\u001b: not ready.*No operator has/s);
  expect(htmlPage(reviewReport(review(policies, DAY, MONDAY), undefined), {})).not.toContain('<script');
});

test('advice on the pod is in both report and explain', async () => {
  const fleet = { fewestPods: 2, mostPods: 2, responseSeconds: 0.1 };
  const advice = {
    ...{ container: 'app', savedCores: 0.5, throughput: { least: 22, most: 22 } },
    ...{ present: { ...fleet, request: 0.5, cores: 1 }, advised: { ...fleet, request: 0.25, cores: 0.5 } },
  };
  const { stored, world } = await after(0.1);
  expect(textOf([stored()], world.time, [advice])).toMatch(/web +500m → 250m.*\nVerdicts/s);
  expect(textReport(explanationReport(explain(stored(), [], advice), { now: 0 }))).toContain('250m');
});

describe('explain', () => {
  const textAfter = ({ stored, world }) =>
    textReport(explanationReport(explain(stored(), []), { now: 1000 * world.time }));

  test('lists the resizes, and marks them on the size that was set', async () => {
    const policy = recordedPolicy({}, { rate: 23.5 });
    await policy.run(120);
    await policy.run(120, { rate: 29 });
    await policy.run(60, { rate: 46, mostReady: 3 });
    expect(textAfter(policy)).toMatch(/\nResizes\n.*Result\n.* ago +2 → 3 +LoadRising .* 158 ms +helped\n.* 3 → \d/);
    const { courses, marks } = explanationCharts(explain(policy.stored(), [])).timeline;
    expect(policy.world.replicas).toBeGreaterThan(3);
    expect([courses[0].replicas[0], courses[0].replicas.at(-1)]).toEqual([2, policy.world.replicas]);
    const { resizes } = policy.world.status;
    expect(marks).toEqual(
      resizes.map(({ time, to }) => ({ name: 'Resize', seconds: Date.parse(time) / 1000, value: to })),
    );
  });

  test('lists the changes of a wish, which do not move the size', async () => {
    const policy = await after(0.2, {}, { rate: 30 });
    expect(textAfter(policy)).toMatch(/\nChanges of its wish\n.*Latency\n.* ago +2 → 3 +AboveRegion +30 +0\.94 +1 s$/s);
    const { courses, marks } = explanationCharts(explain(policy.stored(), [])).timeline;
    expect([courses[0].replicas.at(-1), marks]).toMatchObject([2, [{ name: 'New wish', value: 3 }]]);
  });

  test('charts only the size where there was never a latency', () => {
    const resizes = [{ time: formatTime(MONDAY), from: 2, to: 5, reason: 'BaselineOnly' }];
    const status = { resizes, currentReplicas: 5, lastUpdateTime: formatTime(MONDAY + 600) };
    const explanation = explain({ ...recordedPolicy().stored(), status }, []);
    const charts = explanationCharts(explanation);
    expect(charts.timeline.courses[0].replicas).toEqual([2, 5, 5]);
    const page = htmlPage(explanationReport(explanation, { now: 0 }), charts);
    expect([page.includes('>Replicas</text>'), page.includes('Mean latency')]).toEqual([true, false]);
  });
});
