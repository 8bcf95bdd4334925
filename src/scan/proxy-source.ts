import type { KubeClient } from '../kube/client.ts';
import { hasCode, NO_ANSWER, TOO_LARGE } from '../kube/errors.ts';
import { isProxyDenied, proxiedPage, surveyPod } from '../kube/pod-proxy.ts';
import { now } from '../local/clock.ts';
import { PageReader } from '../metrics/exposition/page.ts';
import { WantedSamples } from '../metrics/exposition/wanted.ts';
import type { Endpoint } from '../metrics/pods/endpoint.ts';
import { PodCounters } from '../metrics/pods/pod-counters.ts';
import { probesOf } from '../metrics/probes.ts';
import { planOf } from '../metrics/read-plan.ts';
import { type Detection, detectMetrics } from '../metrics/recognition/detect.ts';
import { candidateEndpoints } from '../metrics/recognition/places.ts';
import type { ServingPod, TrafficSource } from '../metrics/source.ts';
import { totalTraffic } from '../metrics/totals.ts';
import type { MetricsSpec } from '../policy/metrics.ts';

const MOST_ENDPOINTS = 6;

export type Recognised = { metrics: Detection<unknown>['metrics']; endpoint: Endpoint; pod: ServingPod };

/** The first page of a pod that has a latency, or why there is none. The next pod is asked only if one hangs. */
export async function recognise(
  client: KubeClient,
  namespace: string,
  pods: readonly ServingPod[],
): Promise<Recognised | string> {
  const [pod, ...others] = pods;
  if (!pod) return 'It has no ready pod.';
  for (const endpoint of candidateEndpoints(pod).slice(0, MOST_ENDPOINTS)) {
    try {
      const [found] = detectMetrics([await surveyPod(client, namespace, pod, endpoint)]);
      if (found) return { metrics: found.metrics, endpoint, pod };
    } catch (error) {
      if (isProxyDenied(error)) return "You may not read its pods' pages, which takes get on pods/proxy.";
      if (hasCode(error, TOO_LARGE)) return `The page of pod ${pod.name} is too large to read.`;
      if (hasCode(error, NO_ANSWER))
        return others.length > 0 ? recognise(client, namespace, others) : `Pod ${pod.name} did not answer.`;
    }
  }
  return 'Its pods show no latency metric.';
}

/** Reads the same few pods at each step, through the API server. */
export function proxySource(
  client: KubeClient,
  pods: readonly ServingPod[],
  metrics: MetricsSpec,
  endpoint: Endpoint,
): TrafficSource['read'] {
  const plan = planOf(metrics, probesOf(pods, [endpoint.path]));
  const wanted = new WantedSamples(plan);
  const members = pods.map((pod) => ({ pod, counters: new PodCounters(plan) }));
  return async ({ namespace, intervalSeconds }) => {
    wanted.renewAllowance();
    const scrapes = members.map(async ({ pod, counters }) => {
      // The wait for a turn at the API server is not the pod's.
      let sentAt = 0;
      const text = await proxiedPage(client, { namespace, name: pod.name }, endpoint, {
        beforeSend() {
          sentAt = now();
        },
      });
      const [time, reader] = [now(), new PageReader(wanted)];
      reader.write(text);
      const snapshot = { ...reader.end(), time, scrapeSeconds: plan.timesScrapes ? time - sentAt : undefined };
      const growth = counters.advance(snapshot, { intervalSeconds, isRelayed: wanted.areRelayed });
      return growth && !counters.resets.problem ? [{ ...growth, pod }] : [];
    });
    const growths = (await Promise.all(scrapes.map((each) => each.catch(() => [])))).flat();
    if (growths.length === 0) return { kind: 'waiting' };
    return { kind: 'traffic', traffic: { ...totalTraffic(growths), sampledPods: pods.length } };
  };
}
