import { createScaler } from '../../control/scaler.ts';
import { durationSeconds } from '../../policy/duration.ts';
import type { PolicySpecInput } from '../../policy/spec.ts';
import type { Autoscaler } from '../autoscaler.ts';
import { observerFor } from '../observer.ts';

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
