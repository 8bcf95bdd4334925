import { isDeepStrictEqual } from 'node:util';
import { type MetricsSpec, namesItsMetric, readsQueue } from '../policy/metrics.ts';
import { SCRAPE_TIMEOUT_SECONDS } from './deadline.ts';
import type { PodAccess } from './pods/access.ts';
import { directAccess } from './pods/connection.ts';
import { DEFAULT_PATH } from './pods/endpoint.ts';
import { QueueScraper } from './pods/queue-scraper.ts';
import { WorkloadScraper } from './pods/workload-scraper.ts';
import { probesOf } from './probes.ts';
import { problemReading } from './problem.ts';
import type { PrometheusServer } from './prometheus/config.ts';
import { PrometheusSource } from './prometheus/source.ts';
import { queuePlanOf } from './queue/plan.ts';
import { planOf, presetForReading } from './read-plan.ts';
import { lookOf, visit } from './recognition/look.ts';
import { lookInPrometheus } from './recognition/look-in-prometheus.ts';
import { candidateEndpoints } from './recognition/places.ts';
import { Recogniser, type Senses } from './recognition/recogniser.ts';
import type { PolicyReader, Reading, ReadRequest, Subject, TrafficSource } from './source.ts';

interface TrafficSourceOptions {
  prometheusServers?: readonly PrometheusServer[];
  /** When a pod's answer is given up on. A read stops waiting sooner, and the next one takes the late answer. */
  scrapeTimeoutSeconds?: number;
  /** A steady clock, in seconds. */
  now?: () => number;
  /** Unset, pods are reached directly. */
  access?: PodAccess;
}

/** Reads each policy from the source that it names. */
export function createTrafficSource(options: TrafficSourceOptions = {}): TrafficSource {
  const { scrapeTimeoutSeconds, now = () => performance.now() / 1000 } = options;
  const prometheus = new PrometheusSource(options.prometheusServers ?? [], now);
  const readers = new Map<string, { subject: Subject; reader: PolicyReader }>();
  const recognisers = new Map<string, { metrics: MetricsSpec; recogniser: Recogniser }>();

  function closeReader(key: string): void {
    readers.get(key)?.reader.close();
    readers.delete(key);
  }

  const accessFor = (wait: keyof typeof SCRAPE_TIMEOUT_SECONDS) =>
    options.access ?? directAccess({ now, timeoutSeconds: scrapeTimeoutSeconds ?? SCRAPE_TIMEOUT_SECONDS[wait] });

  function scraperFor({ metrics, probes }: Subject): PolicyReader {
    if (readsQueue(metrics)) return new QueueScraper(queuePlanOf(metrics), accessFor('usual'));
    const plan = planOf(metrics, probes);
    return new WorkloadScraper(plan, accessFor(plan.timesScrapes ? 'queued' : 'usual'));
  }

  function readerFor(request: ReadRequest): PolicyReader {
    const subject = subjectOf(request);
    const known = readers.get(request.key);
    if (known && isDeepStrictEqual(known.subject, subject)) return known.reader;
    closeReader(request.key);
    const reader = subject.metrics.source === 'Prometheus' ? prometheus.readerFor(subject) : scraperFor(subject);
    readers.set(request.key, { subject, reader });
    return reader;
  }

  async function readNamed(request: ReadRequest): Promise<Reading> {
    try {
      const reader = readerFor(request);
      const reading = await reader.read(request);
      const warning = reader.warning?.();
      return warning ? { ...reading, warnings: [warning] } : reading;
    } catch (error) {
      return problemReading(error);
    }
  }

  const senses: Senses = {
    read: readNamed,
    async look(pod, request, known, onAsk) {
      const { metrics } = request;
      if (metrics.source === 'Prometheus') return lookInPrometheus(pod, request, prometheus.clientFor(request), now);
      const endpoints = known?.length ? known : candidateEndpoints(pod, metrics);
      return lookOf(pod, await visit(accessFor('usual'), pod, endpoints, onAsk), now());
    },
  };

  function recogniserFor(request: ReadRequest): Recogniser {
    const known = recognisers.get(request.key);
    if (known && isDeepStrictEqual(known.metrics, request.metrics)) return known.recogniser;
    closeReader(request.key);
    const recogniser = new Recogniser(senses, request);
    recognisers.set(request.key, { metrics: request.metrics, recogniser });
    return recogniser;
  }

  return {
    read(request) {
      if (!namesItsMetric(request.metrics)) return recogniserFor(request).read(request);
      recognisers.delete(request.key);
      return readNamed(request);
    },
    forget(key) {
      closeReader(key);
      recognisers.delete(key);
    },
    async close() {
      for (const key of readers.keys()) closeReader(key);
      await prometheus.close();
    },
  };
}

function subjectOf({ namespace, targetName, metrics, pods }: ReadRequest): Subject {
  const { gateway, sidecar, batches } = presetForReading(metrics) ?? {};
  const hasRoutes = !(gateway ?? sidecar ?? batches ?? metrics.prometheus?.queries ?? readsQueue(metrics));
  const scraped = metrics.source === 'Pods' ? [metrics.path ?? DEFAULT_PATH] : [];
  return { namespace, targetName, metrics, probes: hasRoutes ? probesOf(pods, scraped) : undefined };
}
