import { createServer } from 'node:http';
import { expect, it, onTestFinished, vi } from 'vitest';
import { JobQueue } from '../../../src/local/job-queue.ts';
import { closeNow, listen } from '../../../src/local/listen.ts';

function queueOf(workers: number) {
  const queue = new JobQueue(workers);
  onTestFinished(() => queue.close());
  /** A pod that holds each job until the test ends it. */
  const addPod = async () => {
    const held = [];
    const server = createServer((_, response) => held.push(response));
    onTestFinished(() => closeNow(server));
    return { held, server, pod: await queue.add(await listen(server, { host: '127.0.0.1', port: 0 })) };
  };
  return { queue, addPod };
}

it('gives a pod only what its workers can run, and a removed pod nothing new', async () => {
  const { queue, addPod } = queueOf(2);
  const { held, pod } = await addPod();
  const jobs = Array.from({ length: 5 }, () => queue.send());
  await vi.waitUntil(() => held.length === 2);
  queue.remove(pod);
  held[0].end();
  await Promise.race(jobs);
  const page = await (await fetch(`http://${pod.sidecar.host}:${pod.sidecar.port}`)).text();
  expect(page.match(/^jobs.*/gm)).toEqual(['jobs_waiting 3', 'jobs_running 1', 'jobs_finished_total 1']);
});

it('gives the job of a pod that died to another', async () => {
  const { queue, addPod } = queueOf(1);
  const [first, second] = [await addPod(), await addPod()];
  const job = queue.send();
  await vi.waitUntil(() => first.held.length);
  closeNow(first.server);
  (await vi.waitUntil(() => second.held[0])).end();
  expect(await job).toBe(200);
});

it('ends every job when it closes', async () => {
  const { queue, addPod } = queueOf(1);
  await addPod();
  const jobs = [queue.send(), queue.send()];
  queue.close();
  expect(await Promise.all(jobs)).toEqual([503, 503]);
});
