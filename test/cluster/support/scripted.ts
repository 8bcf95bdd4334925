import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Runtime } from './containers.ts';

export const SCRIPTED_IMAGE = 'scripted';
export const SCRIPTED_PORT = 8080;
export const LATENCY_METRIC = 'http_request_duration_seconds';

/** With it, M/M/1 has P = 0.40, V = 0.75 and Q = 0.90, so one pod at the knee serves 12 requests a second. */
const SERVICE_SECONDS = 0.0625;
const MOST_UTILIZATION = 0.98;

interface App {
  rate: number;
  pods: Set<{ requests: number; seconds: number; delay: number }>;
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
    const counters = { requests: 0, seconds: 0, delay: 0 };
    const server = createServer({ keepAliveTimeout: 60_000 }, async (request, response) => {
      this.scrapes.set(metadata.name, (this.scrapes.get(metadata.name) ?? 0) + 1);
      if (this.faults.has(app)) return this.faults.get(app)(request, response);
      if (counters.delay > 0) await sleep(1000 * counters.delay);
      counters.delay = 0;
      this.#advance(app);
      response.setHeader('content-type', 'text/plain; version=0.0.4').end(this.#page(counters));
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
    const app = this.#apps.get(name) ?? { rate: 0, pods: new Set(), advanced: now };
    const utilization = Math.min(MOST_UTILIZATION, (app.rate / app.pods.size) * SERVICE_SECONDS);
    const requests = (utilization / SERVICE_SECONDS) * (now - app.advanced);
    for (const counters of app.pods) {
      counters.requests += requests;
      counters.seconds += (requests * SERVICE_SECONDS) / (1 - utilization);
    }
    app.advanced = now;
    this.#apps.set(name, app);
    return app;
  }
}

function smallPage({ requests, seconds }): string {
  return [
    `# TYPE ${LATENCY_METRIC} histogram`,
    `${LATENCY_METRIC}_bucket{code="200",le="+Inf"} ${requests}`,
    `${LATENCY_METRIC}_sum{code="200"} ${seconds}`,
    `${LATENCY_METRIC}_count{code="200"} ${requests}\n`,
  ].join('\n');
}
