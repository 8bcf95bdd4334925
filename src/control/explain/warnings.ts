import type { Finding, WarningReason } from '../decision.ts';
import type { PodTraffic } from '../observation.ts';
import { failureShare } from '../observe/sample.ts';
import { errorShareOf, latencyOf } from '../observe/totals.ts';
import { FAILING_SHARE } from '../overload/symptoms.ts';
import type { Findings, Situation } from '../size/situation.ts';
import { formatNumber, formatPercent, formatPods, formatRate, formatSeconds } from '../wording.ts';

export type Warning = Finding<WarningReason>;

/** What is worth a warning: a pod with this many times the mean load, and this share of refusals. */
export const NOTABLE = { skew: 1.3, refusals: 0.1 };

/** What the model and the trial have shown. */
export function modelWarnings({ settings, trouble, model, band, suspicion }: Situation): Warning[] {
  const { region, objective } = settings.spec;
  const { phase } = trouble;
  const warnings: Warning[] = [];
  if (suspicion) warnings.push({ reason: 'MeasuresSuspect', message: suspicion });
  // Pods that got no traffic were no test of a dependency.
  if (phase.name === 'futile' && phase.look.pods > phase.replicas) {
    const failing = failureShare(phase.look);
    const symptom =
      failing > FAILING_SHARE
        ? `${formatPercent(failing)} of requests still failed`
        : `latency stayed at ${formatSeconds(phase.look.latency)}`;
    const message = `With more pods ${symptom}, so the size is back at the ${phase.replicas} that served most; look at what the service calls.`;
    warnings.push({ reason: 'SlowDependency', message });
  }
  if (objective && band.bestLatency !== undefined) {
    const message = `No size meets the objective of ${objective.latency}: nearly idle pods would give ${formatSeconds(band.bestLatency)}.`;
    warnings.push({ reason: 'ObjectiveUnreachable', message });
  }
  if (band.method !== region.method) {
    const message = `A service time of ${formatSeconds(model.serviceSeconds)} has no ${region.method} knee at a timeUnit of ${region.timeUnit}, so the Power region is used.`;
    warnings.push({ reason: 'PowerRegion', message });
  }
  return warnings;
}

/** Faults of the pods and their traffic that no size can cure. Each message names the real cure. */
export function podWarnings({ seen, trouble }: Findings): Warning[] {
  const { cluster, reading, unread, release } = seen;
  const warnings: Warning[] = [];
  const warn = (reason: WarningReason, message: string) => warnings.push({ reason, message });
  if (cluster.pending > 0) {
    const cure = 'add nodes or quota, or lower the requests; kubectl describe pod names what is short';
    warn('PodsPending', `${formatPods(cluster.pending)} of ${cluster.replicas} cannot be placed; ${cure}.`);
  }
  if (!reading) return warnings;

  const { census, latest } = reading;
  const neglected = (census?.neglected ?? 0) + unread.idle;
  // Revisions are given unequal shares on purpose, and an outlier is busier for its own reasons.
  const skew = census?.slow.length === 0 ? census.skew : 1;
  if (!release.mix && (neglected > 0 || skew > NOTABLE.skew)) {
    const fact =
      neglected > 0
        ? `Next to no traffic reaches ${neglected} of ${formatPods(cluster.ready)}`
        : `The busiest pod has ${formatNumber(skew)} times the mean load`;
    warn('UnevenLoad', `${fact}; balance by request, or give connections a maximum age.`);
  }
  const rest = `where the rest take ${formatSeconds(latest.latency)}`;
  // After an overload, the old pods are slow and fail until their queues are gone. So are those that keep the connections.
  const isCalm = trouble.phase.name === 'calm' || trouble.phase.name === 'futile';
  if (census && census.outliers.length > 0 && isCalm && neglected === 0) {
    warn('OutlierPod', `${describePods(census.outliers)}, ${rest}; delete it, or look at its node.`);
  }
  if (census && census.slowCanaries.length > 0) {
    const cure = 'it does not set the size, so fix it or roll it back';
    warn('SlowCanary', `${describePods(census.slowCanaries)} on another revision, ${rest}; ${cure}.`);
  }
  if (
    trouble.phase.name === 'calm' &&
    failureShare(latest) > NOTABLE.refusals &&
    trouble.refusals > latest.failed / 2
  ) {
    const cure =
      'fix their cause, or if they are meant, as 429s to a bot are, leave them out with metrics.latency.exclude';
    const fact = `${formatRate(latest.failed)} fail while the pods are not full, so they are not counted as demand`;
    warn('RefusalsNotOverload', `${fact}; ${cure}.`);
  }
  return warnings;
}

/** Names the slowest of some pods, and counts the others. */
function describePods(pods: PodTraffic[]): string {
  const worst = pods.reduce((a, b) => (latencyOf(b) > latencyOf(a) ? b : a));
  const deeds = [
    worst.requests > 0 && `takes ${formatSeconds(latencyOf(worst))}`,
    errorShareOf(worst) > FAILING_SHARE && `fails ${formatPercent(errorShareOf(worst))} of its requests`,
  ].filter(Boolean);
  const others = pods.length > 1 ? `, the worst of ${pods.length},` : '';
  return `Pod ${worst.name}${others} ${deeds.join(' and ') || 'has stopped answering'}`;
}
