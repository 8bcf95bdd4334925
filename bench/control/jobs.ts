import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import { isMainThread, parentPort, Worker } from 'node:worker_threads';
import { raceQueue } from '../queues/race.ts';
import { raceCalm, raceIncident, raceTrace } from './race.ts';

const JOBS = { incidents: raceIncident, calm: raceCalm, traces: raceTrace, queue: raceQueue };

/** Runs one kind of job for each input, on every core, and gives each input with its result. */
export async function runAll(kind: keyof typeof JOBS, inputs) {
  const results = [];
  let next = 0;
  const work = async () => {
    const worker = new Worker(new URL(import.meta.url));
    for (let at = next++; at < inputs.length; at = next++) {
      worker.postMessage({ kind, input: inputs[at] });
      const [result] = await once(worker, 'message');
      results[at] = { ...inputs[at], ...result };
      console.error(`${kind}: ${results.filter(Boolean).length} of ${inputs.length}`);
    }
    await worker.terminate();
  };
  await Promise.all(Array.from({ length: availableParallelism() }, work));
  return results;
}

if (!isMainThread) parentPort.on('message', ({ kind, input }) => parentPort.postMessage(JOBS[kind](input)));
