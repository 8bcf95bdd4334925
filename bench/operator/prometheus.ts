import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import type { Cluster } from '../../test/cluster/support/cluster.ts';
import { startPrometheus } from '../../test/support/prometheus.ts';

export const PROMETHEUS_SCRAPE_SECONDS = 15;

/**
 * A real Prometheus, which federates a page for each namespace. Scraping each pod would take it more CPU than a small
 * machine has. Gives the operator's flags for it.
 */
export async function startFederation(cluster: Cluster, namespaces: string[], pageOf: (namespace: string) => string) {
  const pages = createServer((request, response) => response.end(pageOf(request.url.slice(1))));
  await once(pages.listen(0, '127.0.0.1'), 'listening');
  const targets = [`127.0.0.1:${pages.address().port}`];
  const groups = namespaces.map((namespace) => ({ targets, labels: { __metrics_path__: `/${namespace}` } }));
  const job = { honor_labels: true, scrape_interval: `${PROMETHEUS_SCRAPE_SECONDS}s` };
  const prometheus = await startPrometheus(groups, 'prometheus', job);
  cluster.onStop(() => prometheus.remove().then(() => pages.close()));
  const file = join(cluster.folder, 'prometheus.json');
  writeFileSync(file, JSON.stringify({ servers: [{ name: 'default', url: prometheus.url }] }));
  return ['--prometheus-config', file];
}
