import { settingsOf } from '../../control/settings.ts';
import type { PolicySpec } from '../../policy/spec.ts';
import { clamp } from '../../queueing/solve.ts';
import { type WorkerComparison, workerCharts, workerReport } from '../../report/worker-simulation.ts';
import { type Trace, traceSeconds } from '../../simulation/trace.ts';
import { kneeWorkers } from '../../simulation/workers/knee.ts';
import { flinkWorkers, kedaDefault, kedaWorkers } from '../../simulation/workers/peers.ts';
import { simulateWorkers, startingWorkers } from '../../simulation/workers/simulate.ts';
import type { Source } from '../../simulation/workers/source.ts';
import { UsageError } from '../failure.ts';
import { deliver } from '../flags/output.ts';
import type { SimulationFlags as Flags } from '../flags/simulation.ts';
import { sourceFrom, workersFrom } from '../flags/workers.ts';
import { note } from '../output.ts';
import { race } from '../race.ts';

const FLINK_DRAIN_SECONDS = 300;

/** `simulate`, for pods that take jobs from a queue. */
export async function runWorkers(flags: Flags, spec: PolicySpec, trace: Trace, timelineSeconds: number): Promise<void> {
  const { seed, skip: skipSeconds = 0 } = flags;
  const { waitSeconds, interval } = settingsOf(spec);
  const seconds = traceSeconds(trace);
  const [workers, source] = [workersFrom(flags, seconds), sourceFrom(flags, spec, interval)];
  const initialReplicas = flags.replicas ?? clamp(startingWorkers(trace, workers), spec.minReplicas, spec.maxReplicas);
  if (spec.through)
    note(
      `warning: The ${spec.through.kind} that the policy works through is not played, so it may really run more pods.`,
    );
  const autoscalers = [
    kneeWorkers({ ...spec, through: undefined }, { start: trace.start }),
    ...peersFrom(flags, spec, source),
  ];
  const shared = { trace, workers, source, waitSeconds, seed, skipSeconds, initialReplicas, timelineSeconds };
  const { figures, timelines } = await race(autoscalers, shared, (autoscaler, onProgress) =>
    simulateWorkers({ ...shared, autoscaler, onProgress }),
  );
  const policy = { minReplicas: spec.minReplicas, waitSeconds };
  const comparison: WorkerComparison = { ...figures, workers, source, policy };
  await deliver(flags, comparison, workerReport(comparison), () => workerCharts(comparison, timelines));
}

function peersFrom(flags: Flags, { minReplicas, maxReplicas }: PolicySpec, source: Source) {
  const { compare = ['keda', 'flink'], kedaThreshold = kedaDefault(source) } = flags;
  return compare.map((name) => {
    if (name === 'keda') return kedaWorkers(kedaThreshold, { minReplicas, maxReplicas });
    if (name === 'flink') return flinkWorkers(FLINK_DRAIN_SECONDS, { minReplicas, maxReplicas });
    throw new UsageError(`Queue workers are compared with keda and flink, and not with ${name}.`);
  });
}
