import { sum } from '../../control/statistics.ts';
import type { Autoscaler, Reading } from '../autoscaler.ts';

/** A policy that sets another autoscaler's minimum. The size moves only at that one's period, to the larger wish. */
export function through(policy: Autoscaler, other: Autoscaler): Autoscaler {
  let readings: Reading[] = [];
  let minimum = 0;
  return {
    name: policy.name,
    periodSeconds: policy.periodSeconds,
    decide(reading) {
      const { replicas, decision } = policy.decide({ ...reading, replicas: Math.max(reading.replicas, minimum) });
      minimum = replicas;
      readings.push(reading);
      const total = (key: 'seconds' | 'requests' | 'errors' | 'unanswered' | 'busyShare') =>
        sum(readings, (each) => each[key]);
      if (total('seconds') < other.periodSeconds) return { replicas: reading.replicas, decision };
      const counts = {
        seconds: total('seconds'),
        requests: total('requests'),
        errors: total('errors'),
        unanswered: total('unanswered'),
      };
      const busyByPod = readings.flatMap((each) => each.busyByPod);
      const theirs = other.decide({
        ...reading,
        ...counts,
        busyByPod,
        busyShare: total('busyShare') / readings.length,
      });
      readings = [];
      return { replicas: Math.max(minimum, theirs.replicas), decision };
    },
  };
}
