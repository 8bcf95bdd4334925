import type { Command } from 'commander';
import type { PolicySpec, PolicySpecInput } from '../../policy/spec.ts';
import { policyRegion } from '../../queueing/region.ts';
import { clamp } from '../../queueing/solve.ts';
import { type Comparison, simulationCharts, simulationReport } from '../../report/simulation.ts';
import { completeService, trueQueue } from '../../simulation/service.ts';
import { type Trace, traceSeconds } from '../../simulation/trace.ts';
import { UsageError } from '../failure.ts';
import { addBaselineFlags, contendersFrom } from '../flags/baselines.ts';
import { addCsvFlags } from '../flags/csv.ts';
import { addLoadFlags, loadFrom } from '../flags/load.ts';
import { addOutputFlags, deliver } from '../flags/output.ts';
import { addPolicyFlags, asDuration, policyFrom, replicaCount } from '../flags/policy.ts';
import { asksForWorkers, refuseForWorkers, sharingOf } from '../flags/queue.ts';
import { addServiceFlags, serviceFrom } from '../flags/service.ts';
import type { SimulationFlags as Flags } from '../flags/simulation.ts';
import { addWorkerFlags, queueMetricsFrom } from '../flags/workers.ts';
import { examples } from '../help.ts';
import { refuseOverwrite } from '../input/files.ts';
import { choice, duration, wholeNumberIn } from '../options.ts';

const USUAL_MAX_REPLICAS = 1000;
const USUAL_JOB_SECONDS = 1;
const TIMELINE_POINTS = 720;

const REQUESTS_ONLY = [
  ...['slots', 'delay', 'batch', 'drift', 'timer', 'cpu', 'cpuLimit', 'balancer', 'warmup', 'timeout', 'queueLimit'],
  ...['dependencyDelay', 'dependencyAt', 'dependencyFor', 'releaseSlowdown', 'releaseAt', 'hpaTarget', 'kpaTarget'],
  ...['measures', 'inFlight', 'objective', 'percentile', 'method', 'timeUnit', 'maxUtilization'],
];

export function register(program: Command): void {
  const command = program
    .command('simulate')
    .summary('race a policy against HPA, KEDA and Knative on a simulated service or queue')
    .description('Runs the real controller on a simulated service, request by request, beside other autoscalers.')
    .argument('[trace]', 'a CSV of time and requests a second, read as analyze reads it; - for standard input')
    .option('--seed <number>', 'the same seed gives the same result', wholeNumberIn(0, 2 ** 32 - 1), 1)
    .option('--replicas <count>', 'the size to start at (default: 70% busy)', replicaCount)
    .option('--skip <duration>', 'leave this much of the start out of the figures', duration);
  addLoadFlags(command);
  addServiceFlags(command);
  addWorkerFlags(command);
  addPolicyFlags(command)
    .addOption(choice('--model <type>', 'M/M/m is told the true --servers; Auto learns', ['Auto', 'M/M/1', 'M/M/m']))
    .option('--in-flight', 'let it see the requests in flight');
  addBaselineFlags(command);
  addCsvFlags(command, 'trace');
  addOutputFlags(command)
    .addHelpText(
      'after',
      examples(
        'simulate --html report.html',
        'simulate --shape step --service-time 200ms --servers 8 --hpa-target 50,70,85',
        'simulate --queue --service-time 2s --wait 1m --dump 20000',
        'simulate examples/history.csv --policy policy.yaml --duration 6h',
      ),
    )
    .action(run);
}

async function run(file: string | undefined, flags: Flags, command: Command): Promise<void> {
  await refuseOverwrite(flags.html, [file, flags.policy]);
  const isAsked = asksForWorkers(command);
  if (isAsked) refuseForWorkers(command, REQUESTS_ONLY);
  const { spec } = await policyFrom(
    flags,
    USUAL_MAX_REPLICAS,
    {
      model: modelFrom(flags),
      metrics: isAsked && !flags.policy ? queueMetricsFrom(flags) : metricsFrom(flags),
      objective: flags.wait === undefined ? undefined : { wait: asDuration(flags.wait) },
    },
    flags.cpu !== undefined,
  );
  const ofWorkers = await isOfWorkers(spec, isAsked);
  if (ofWorkers) refuseForWorkers(command, REQUESTS_ONLY);
  if (flags.inFlight) spec.metrics.inFlight ??= { name: 'http_requests_in_flight' };
  const trace = await loadFrom(file, flags, ofWorkers ? 'jobs' : 'requests');
  const seconds = traceSeconds(trace);
  if ((flags.skip ?? 0) >= seconds - 1) throw new UsageError(`--skip leaves nothing of a run that lasts ${seconds} s.`);
  const timelineSeconds = Math.ceil(seconds / TIMELINE_POINTS);
  if (!ofWorkers) return runService(flags, spec, trace, timelineSeconds);
  const { runWorkers } = await import('./simulate-workers.ts');
  const serviceTime = command.getOptionValueSource('serviceTime') === 'default' ? USUAL_JOB_SECONDS : flags.serviceTime;
  return runWorkers({ ...flags, serviceTime }, spec, trace, timelineSeconds);
}

/** A policy that names no metric may be a service's or a worker's. */
async function isOfWorkers({ metrics, objective }: PolicySpec, isAsked: boolean): Promise<boolean> {
  const { readsQueue, readsRequests } = await import('../../policy/metrics.ts');
  if (readsQueue(metrics)) return true;
  if (!readsRequests(metrics)) return isAsked || objective?.wait !== undefined;
  if (isAsked)
    throw new UsageError(
      "The policy reads requests, and the options are for queue workers. Give it a queue's preset, or leave them out.",
    );
  return false;
}

async function runService(flags: Flags, spec: PolicySpec, trace: Trace, timelineSeconds: number): Promise<void> {
  const { seed, skip: skipSeconds = 0 } = flags;
  const seconds = traceSeconds(trace);
  const service = completeService(serviceFrom({ ...flags, queue: sharingOf(flags) ?? spec.model.queue }, seconds));
  const { simulate, startingSize } = await import('../../simulation/simulate.ts');
  const initialReplicas = flags.replicas ?? clamp(startingSize(trace, service), spec.minReplicas, spec.maxReplicas);

  const { race } = await import('../race.ts');
  const autoscalers = await contendersFrom(flags, trace, service, spec);
  const shared = { trace, service, seed, skipSeconds, initialReplicas, timelineSeconds };
  const { figures, timelines } = await race(autoscalers, shared, (autoscaler, onProgress) =>
    simulate({ ...shared, autoscaler, onProgress }),
  );
  const comparison: Comparison = {
    ...figures,
    service,
    region: policyRegion(trueQueue(service, service.serviceSeconds, service.servers)),
    policy: { minReplicas: spec.minReplicas, through: spec.through?.kind },
  };
  await deliver(flags, comparison, simulationReport(comparison), () => simulationCharts(comparison, timelines));
}

/** A server that batches is read as its user would read it, by its preset. */
const metricsFrom = ({ batch = 1, policy }: Flags) =>
  batch > 1 && !policy ? ({ preset: 'vllm' } as const) : undefined;

/** A policy cannot learn that its queue is shared, so it is told, as its user would tell it. */
function modelFrom(flags: Flags): PolicySpecInput['model'] {
  const { model, servers, policy } = flags;
  const queue = sharingOf(flags);
  const type = model ?? (queue === 'Shared' && !policy ? 'M/M/m' : undefined);
  if (type === undefined) return undefined;
  return type === 'M/M/m'
    ? { type, serversPerPod: servers, ...(queue && { queue }) }
    : { type, serversPerPod: undefined, queue: 'PerPod' };
}
