import type { Bucket, Observation } from '../../control/observation.ts';
import { createScaler } from '../../control/scaler.ts';
import { durationSeconds } from '../../policy/duration.ts';
import { measuresOf } from '../../policy/metrics.ts';
import { PRESETS } from '../../policy/presets.ts';
import type { PolicySpec, PolicySpecInput } from '../../policy/spec.ts';
import type { Autoscaler, Reading } from '../autoscaler.ts';
import { BUCKET_BOUNDS, type Counters } from '../station.ts';

/** The real controller, fed only the counters that its policy names. */
export function kneeAutoscaler(policy: PolicySpecInput): Autoscaler {
  const scaler = createScaler(policy);
  const observationOf = observerFor(scaler.spec);
  return {
    name: 'kneescaler',
    periodSeconds: durationSeconds(scaler.spec.interval),
    decide(reading) {
      const decision = scaler.step(observationOf(reading));
      return { replicas: decision.replicas, decision };
    },
  };
}

/** Tells what the operator would, from the pages of the policy's stack. */
export function observerFor({ metrics }: PolicySpec): (reading: Reading) => Observation {
  const preset = metrics.preset && PRESETS[metrics.preset];
  const timesTheWait = measuresOf(metrics) === 'ResponseTime';
  const seesInFlight = Boolean(metrics.inFlight ?? preset?.inFlight);
  // Where only a separate counter has the status, the histogram cannot tell failures from successes.
  const failuresTimed = timesTheWait && preset?.statusCounter !== undefined;
  const totalsOf = (counters: Counters) => ({
    requests: counters.requests,
    errors: counters.errors,
    latencySeconds:
      (timesTheWait ? counters.latencySeconds : counters.serviceSeconds) + (failuresTimed ? counters.failedSeconds : 0),
    inFlight: seesInFlight ? counters.inFlight : undefined,
  });
  return (reading) => {
    const { time, seconds, replicas, readyPods, pendingPods, revision, rollingOut } = reading;
    const perPod = reading.perPod.map(({ pod, counters }) => ({
      name: `pod-${pod.id}`,
      readySeconds: time - pod.readyAt,
      revision: String(pod.revision),
      ...totalsOf(counters),
    }));
    const traffic = {
      seconds,
      pods: readyPods,
      ...totalsOf(reading),
      failuresTimed,
      buckets: timesTheWait ? bucketsOf(reading, failuresTimed) : undefined,
      perPod: perPod.length > 0 ? perPod : undefined,
      updated: rollingOut ? { pods: reading.updated.pods, ...totalsOf(reading.updated) } : undefined,
    };
    return { time, replicas, readyPods, pendingPods, traffic, revision, rollingOut };
  };
}

function bucketsOf({ histogram, failedHistogram }: Counters, failuresTimed: boolean): Bucket[] {
  let within = 0;
  return BUCKET_BOUNDS.map((bound, at) => {
    within += (histogram[at] as number) + (failuresTimed ? (failedHistogram[at] as number) : 0);
    return [bound, within];
  });
}
