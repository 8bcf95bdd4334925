import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { steadyTraffic } from '../../support/steady-state.ts';
import type { Runtime } from './containers.ts';

export const SCRIPTED_IMAGE = 'scripted';
export const SCRIPTED_PORT = 8080;
export const LATENCY_METRIC = 'http_request_duration_seconds';

/** With it, M/M/1 has P = 0.40, V = 0.75 and Q = 0.90, so one pod at the knee serves 12 requests a second. */
const USUAL_SERVER = { serviceSeconds: 0.0625, fullest: 0.98 };

interface App {
  rate: number;
  server: typeof USUAL_SERVER & { shed?: boolean; timeoutSeconds?: number };
  pods: Set<{ requests: number; seconds: number; failed: number; delay: number }>;
  advanced: number;
}

/**
 * Pods that cost no process: each serves the counters of an M/M/1 queue with an even share of its app's load.
 * They let a test of a fault set the load exactly. A pod belongs to the app that its `app` label names.
 */
export class ScriptedPods {
  /** Replaces the page of an app's pods. */
  readonly faults = new Map<string, RequestListener>();
  /** The scrapes that each pod has had, by its name. */
  readonly scrapes = new Map<string, number>();
  readonly #apps = new Map<string, App>();
  readonly #page: typeof smallPage;

  constructor(page = smallPage) {
    this.#page = page;
  }

  /** Requests a second, over all of an app's pods. */
  setLoad(name: string, rate: number): void {
    this.#advance(name).rate = rate;
  }

  /** Has each of an app's pods serve at most `capacity` requests a second, and time the rest out. */
  setCapacity(name: string, capacity: number, timeoutSeconds: number): void {
    this.#advance(name).server = { serviceSeconds: 1 / capacity, fullest: 1, shed: true, timeoutSeconds };
  }

  /** Has each of an app's pods take this long over its next page. */
  delayNextPage(name: string, seconds: number): void {
    for (const pod of this.#advance(name).pods) pod.delay = seconds;
  }

  /** The counters of each of an app's pods, as they are now. */
  countersOf(name: string) {
    return [...this.#advance(name).pods];
  }

  readonly runtime: Runtime = async ({ metadata }, ip) => {
    const app = metadata.labels.app;
    const counters = { requests: 0, seconds: 0, failed: 0, delay: 0 };
    const server = createServer({ keepAliveTimeout: 60_000 }, async (request, response) => {
      this.scrapes.set(metadata.name, (this.scrapes.get(metadata.name) ?? 0) + 1);
      if (this.faults.has(app)) return this.faults.get(app)(request, response);
      if (counters.delay > 0) await sleep(1000 * counters.delay);
      counters.delay = 0;
      const { timeoutSeconds } = this.#advance(app).server;
      const timedOut = timeoutSeconds ? seriesOf(504, counters.failed, timeoutSeconds * counters.failed) : '';
      response.setHeader('content-type', 'text/plain; version=0.0.4').end(this.#page(counters) + timedOut);
    });
    await once(server.listen(SCRIPTED_PORT, ip), 'listening');
    this.#advance(app).pods.add(counters);
    return {
      stop: async () => {
        this.#advance(app).pods.delete(counters);
        server.close().closeAllConnections();
      },
    };
  };

  #advance(name: string): App {
    const now = performance.now() / 1000;
    const app = this.#apps.get(name) ?? { rate: 0, server: USUAL_SERVER, pods: new Set(), advanced: now };
    for (const counters of app.pods) {
      const did = steadyTraffic({
        rate: app.rate / app.pods.size,
        pods: 1,
        seconds: now - app.advanced,
        ...app.server,
      });
      counters.requests += did.requests;
      counters.seconds += did.latencySeconds;
      counters.failed += did.errors;
    }
    app.advanced = now;
    this.#apps.set(name, app);
    return app;
  }
}

function smallPage({ requests, seconds }): string {
  return `# TYPE ${LATENCY_METRIC} histogram\n${seriesOf(200, requests, seconds)}`;
}

function seriesOf(code: number, count: number, seconds: number): string {
  return [
    `${LATENCY_METRIC}_bucket{code="${code}",le="+Inf"} ${count}`,
    `${LATENCY_METRIC}_sum{code="${code}"} ${seconds}`,
    `${LATENCY_METRIC}_count{code="${code}"} ${count}\n`,
  ].join('\n');
}
