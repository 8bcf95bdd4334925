import { expect, test } from 'vitest';
import { series, startPod, ticking } from '../support/metrics.ts';
import { bullmq, line, sidekiq } from '../support/queue-pages.ts';

const busy = (time: number) => ({ waiting: 40, running: 4, done: 10 * time });
const requests = (route: string, count: number) =>
  series(`method="GET",route="${route}",status="200"`, count, count / 10);

/** Pods whose page depends on the time, and a function that reads them until the reading is as wanted. */
async function workers(count: number, page: (time: number) => string, request = {}) {
  const { read, now } = ticking();
  const pods = await Promise.all(
    Array.from({ length: count }, (_, at) => startPod(`w${at}`, (response) => response.end(page(now())))),
  );
  const seen = [];
  async function until(isDone: (reading) => boolean) {
    for (let reads = 0; reads < 60; reads++) {
      seen.push(await read(pods, { metrics: {}, ...request }));
      if (isDone(seen.at(-1))) break;
      // A look goes on after the read that began it.
      await new Promise((resolve) => setTimeout(resolve, 10));
    }
    return seen.at(-1);
  }
  return { pods, seen, until };
}
const isKind = (wanted: string) => (reading) => reading.kind === wanted;

test("a worker with one queue is recognised, and a few of its pods' copies are read", async () => {
  const { pods, until } = await workers(6, (time) => bullmq('emails', busy(time)), { recognised: 'bullmq' });
  const queue = { seconds: 5, waiting: 40, running: 4, finished: 50 };
  expect(await until(isKind('queue'))).toEqual({ kind: 'queue', recognised: 'bullmq', queue });
  expect(pods.filter((pod) => pod.requests.length > 0)).toHaveLength(3);
  const unknown = await workers(2, (time) => bullmq('emails', busy(time)));
  expect(await unknown.until(isKind('queue'))).toEqual({ kind: 'queue', recognised: 'bullmq', queue });
});

test("Sidekiq's jobs are added up over the pods, also from a sample of them, and its backlog is not", async () => {
  for (const mostPods of [3, 2]) {
    const { until } = await workers(3, (time) => sidekiq('default', busy(time)), { mostPods });
    const { recognised, queue } = await until(isKind('queue'));
    expect([recognised, queue]).toEqual(['sidekiq', { seconds: 5, waiting: 40, finished: 150, workSeconds: 300 }]);
  }
});

test('several queues are named in a warning, and the name of one is then enough', async () => {
  const page = (time: number) => ['sms', 'emails', '<b>'].map((name, at) => bullmq(name, busy(at * time))).join('');
  const read = async (metrics: object, kind: string) => (await workers(1, page, { metrics })).until(isKind(kind));
  const message = expect.stringContaining('3 queues (emails, sms and 1 not listed); set metrics.queue');
  expect((await read({}, 'problem')).warnings).toEqual([{ reason: 'QueueUnclear', message }]);
  expect((await read({ preset: 'bullmq' }, 'problem')).problem).toEqual({ reason: 'QueueUnclear', message });
  expect((await read({ queue: 'emails' }, 'queue')).queue.finished).toBe(50);
  for (const metrics of [{ queue: 'email' }, { preset: 'bullmq', queue: 'email' }]) {
    expect((await read(metrics, 'problem')).problem.message).toContain('emails, sms');
  }
});

test('a service that shows a queue is still read as a service, even while it is idle', async () => {
  const page = (time: number) => bullmq('emails', busy(time)) + requests('/orders', 50 + 20 * Math.max(0, time - 30));
  const { until, seen } = await workers(1, page);
  expect((await until(isKind('traffic'))).kind).toBe('traffic');
  expect(seen.filter(({ recognised }) => recognised === 'bullmq')).toEqual([]);
});

test('a worker may time its probes, and becomes a service if requests come', async () => {
  const page = (time: number) =>
    bullmq('emails', busy(time)) + requests('/healthz', time) + requests('/orders', 20 * Math.max(0, time - 40));
  const { until } = await workers(1, page);
  expect((await until(isKind('queue'))).recognised).toBe('bullmq');
  expect((await until(isKind('traffic'))).kind).toBe('traffic');
});

test("any other queue is read by its metrics' names", async () => {
  const page = (time: number) =>
    line('asynq_tasks_enqueued_total', { queue: 'low', state: 'pending' }, 12) +
    line('asynq_tasks_enqueued_total', { queue: 'low', state: 'archived' }, 500) +
    line('asynq_tasks_processed_total', { queue: 'low' }, 2 * time);
  const waiting = { name: 'asynq_tasks_enqueued_total', matchers: [{ label: 'state', value: 'pending' }] };
  for (const [countedBy, finished] of Object.entries({ Broker: 10, Worker: 20 })) {
    const jobs = { waiting, finished: { name: 'asynq_tasks_processed_total', countedBy } };
    const { until } = await workers(2, page, { metrics: { jobs } });
    expect((await until(isKind('queue'))).queue).toEqual({ seconds: 5, waiting: 12, finished });
  }
});

test('a worker that does not answer is a problem', async () => {
  const { pods, until } = await workers(1, (time) => bullmq('emails', busy(time)), { metrics: { preset: 'bullmq' } });
  await until(isKind('queue'));
  pods[0].page = (response) => response.writeHead(500).end();
  expect(await until(() => true)).toMatchObject({ kind: 'problem', problem: { reason: 'ScrapeFailed' } });
});
