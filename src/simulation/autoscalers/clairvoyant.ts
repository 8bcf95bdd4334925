import type { Autoscaler, Bounds } from '../autoscaler.ts';
import { busyPodsAt, completeService, fullRate, type Service, trueRegion } from '../service.ts';
import { meanRate, type Trace } from '../trace.ts';

const PERIOD_SECONDS = 5;

/** Knows the trace and the true service, and runs the fewest pods that are never above Q. */
export function clairvoyant(trace: Trace, truth: Service, { minReplicas = 1, maxReplicas }: Bounds): Autoscaler {
  const service = completeService(truth);
  const { release, startupSeconds } = service;
  return {
    name: 'Clairvoyant',
    periodSeconds: PERIOD_SECONDS,
    decide({ time }) {
      const until = time + startupSeconds + PERIOD_SECONDS;
      let rate = 0;
      const stride = Math.max(1, Math.floor(trace.bucketSeconds));
      for (let at = time; at < until; at += stride) rate = Math.max(rate, meanRate(trace, at, at + 1));
      const last = Math.ceil(until) - 1;
      rate = Math.max(rate, meanRate(trace, last, last + 1));
      const serviceSeconds = service.serviceSeconds * (release && until >= release.at ? release.slowdown : 1);
      const busyPods = busyPodsAt(service, serviceSeconds, rate);
      const { q } = trueRegion(service, serviceSeconds, Math.ceil(busyPods));
      // A batch may run out of slots before Q.
      const most = Math.min(q, busyPodsAt(service, service.serviceSeconds, fullRate(service)));
      return { replicas: Math.min(maxReplicas, Math.max(minReplicas, Math.ceil(busyPods / most))) };
    },
  };
}
