import { type Command, InvalidArgumentError } from 'commander';
import type { PolicySpec } from '../../policy/spec.ts';
import type { Autoscaler } from '../../simulation/autoscaler.ts';
import { type CompleteService, fullRate, runningAt } from '../../simulation/service.ts';
import type { Trace } from '../../simulation/trace.ts';
import { listOf, numberIn, wholeNumberIn } from '../options.ts';

const BASELINES = ['hpa', 'keda', 'kpa', 'clairvoyant'] as const;
type Baseline = (typeof BASELINES)[number];

/** The share of a pod's true capacity that KEDA and Knative are given as their target. */
const USUAL_TARGET = 0.7;

export interface BaselineFlags {
  compare?: Baseline[];
  hpaTarget?: number[];
  kedaThreshold?: number;
  kpaTarget?: number;
}

export function addBaselineFlags(command: Command): Command {
  return command
    .optionsGroup('Baselines:')
    .option('--compare <list>', `any of ${BASELINES.join(',')}, or none (default: all)`, baselineNames)
    .option('--hpa-target <percents>', 'CPU targets, such as 50,70,85 (default: 70)', listOf(wholeNumberIn(5, 100)))
    .option(
      '--keda-threshold <rate>',
      'requests a second for a pod (default: 70% of its capacity)',
      numberIn(1e-6, 1e9),
    )
    .option('--kpa-target <count>', 'requests in flight for a pod (default: 70% of its servers)', numberIn(0.01, 1e6));
}

function baselineNames(text: string): Baseline[] {
  const named = (item: string) => {
    const name = BASELINES.find((each) => each === item.toLowerCase());
    if (!name) throw new InvalidArgumentError(`It must be none, or any of ${BASELINES.join(', ')}.`);
    return name;
  };
  return text.toLowerCase() === 'none' ? [] : [...new Set(listOf(named)(text))];
}

/** The autoscalers to run beside the policy, within its bounds. */
export async function baselinesFrom(flags: BaselineFlags, trace: Trace, service: CompleteService, spec: PolicySpec) {
  const { hpa } = await import('../../simulation/autoscalers/hpa.ts');
  const { keda } = await import('../../simulation/autoscalers/keda.ts');
  const { kpa } = await import('../../simulation/autoscalers/kpa.ts');
  const { clairvoyant } = await import('../../simulation/autoscalers/clairvoyant.ts');
  const bounds = { minReplicas: spec.minReplicas, maxReplicas: spec.maxReplicas };
  const rate = USUAL_TARGET * fullRate(service);
  const { hpaTarget = [70], kedaThreshold = rate, kpaTarget = runningAt(service, rate) } = flags;
  const make: Record<Baseline, () => Autoscaler[]> = {
    hpa: () => hpaTarget.map((percent) => hpa(percent / 100, bounds)),
    keda: () => [keda(kedaThreshold, bounds)],
    kpa: () => [kpa(kpaTarget, bounds)],
    clairvoyant: () => [clairvoyant(trace, service, bounds)],
  };
  return (flags.compare ?? BASELINES).flatMap((name) => make[name]());
}
