import { isDeepStrictEqual } from 'node:util';
import { SCRAPE_TIMEOUT_SECONDS } from './deadline.ts';
import { type Plan, planOf } from './plan.ts';
import { WorkloadScraper } from './pods/workload-scraper.ts';
import { problemReading } from './problem.ts';
import type { PrometheusServer } from './prometheus/config.ts';
import { PrometheusSource } from './prometheus/source.ts';
import type { PolicyReader, ReadRequest, Subject, TrafficSource } from './source.ts';

export interface TrafficSourceOptions {
  prometheusServers?: readonly PrometheusServer[];
  /** When a pod's answer is given up on. A read stops waiting sooner, and the next one takes the late answer. */
  scrapeTimeoutSeconds?: number;
  /** A steady clock, in seconds. */
  now?: () => number;
}

/** Reads each policy from the source that it names. */
export function createTrafficSource(options: TrafficSourceOptions = {}): TrafficSource {
  const { scrapeTimeoutSeconds, now = () => performance.now() / 1000 } = options;
  const prometheus = new PrometheusSource(options.prometheusServers ?? [], now);
  const policies = new Map<string, { subject: Subject; reader: PolicyReader }>();

  function forget(key: string): void {
    policies.get(key)?.reader.close();
    policies.delete(key);
  }

  function scraperFor(plan: Plan): PolicyReader {
    const timeoutSeconds = scrapeTimeoutSeconds ?? SCRAPE_TIMEOUT_SECONDS[plan.timesScrapes ? 'queued' : 'usual'];
    return new WorkloadScraper(plan, { now, timeoutSeconds });
  }

  function readerFor({ key, namespace, targetName, metrics }: ReadRequest): PolicyReader {
    const subject = { namespace, targetName, metrics };
    const known = policies.get(key);
    if (known && isDeepStrictEqual(known.subject, subject)) return known.reader;
    forget(key);
    const reader = metrics.source === 'Prometheus' ? prometheus.readerFor(subject) : scraperFor(planOf(metrics));
    policies.set(key, { subject, reader });
    return reader;
  }

  return {
    async read(request) {
      try {
        return await readerFor(request).read(request);
      } catch (error) {
        return problemReading(error);
      }
    },
    forget,
    async close() {
      for (const key of policies.keys()) forget(key);
      await prometheus.close();
    },
  };
}
