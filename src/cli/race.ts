// What `simulate` does alike for a service and for queue workers.
import type { Decision } from '../control/decision.ts';
import { formatTime } from '../control/wording.ts';
import { latestWarnings } from '../history/replayed-workload.ts';
import { reasonShares } from '../report/simulation.ts';
import { meanRate, peakRate, type Trace, traceSeconds, UNDATED_START } from '../simulation/trace.ts';
import { type Progress, withProgress } from './progress.ts';

type Point = { time: number; decision?: Decision };

/** Runs each autoscaler in turn, the policy's own first, and gathers the figures that every comparison has. */
export async function race<Scaler extends { name: string }, Summary, Moment extends Point>(
  autoscalers: Scaler[],
  { trace, seed, skipSeconds }: { trace: Trace; seed: number; skipSeconds: number },
  run: (autoscaler: Scaler, onProgress: Progress) => { summary: Summary; timeline: Moment[] },
) {
  const runs = await withProgress('Simulating', (progress) =>
    autoscalers.map((each, at) => ({
      name: each.name,
      ...run(each, (done) => progress((at + done) / autoscalers.length)),
    })),
  );
  const [seconds, own] = [traceSeconds(trace), runs[0]?.timeline ?? []];
  const figures = {
    seed,
    start: formatTime(trace.start ?? UNDATED_START),
    load: { seconds, peakRate: peakRate(trace), meanRate: meanRate(trace, 0, seconds) },
    results: runs.map(({ name, summary }) => ({ name, ...summary })),
    reasons: reasonShares(own.filter(({ time }) => time >= skipSeconds)),
    warnings: latestWarnings(own.map(({ decision }) => decision)),
  };
  return { figures, timelines: runs.map(({ timeline }) => timeline) };
}
