import { describe, expect, onTestFinished, test } from 'vitest';
import { parsePrometheusServer } from '../../src/metrics/prometheus/config.ts';
import { waitFor } from '../cluster/support/processes.ts';
import { BY_NAME, openSource, podAt, startPod, ticking } from '../support/metrics.ts';
import { hasPrometheus, startPrometheus } from '../support/prometheus.ts';
import { Targets } from '../support/prometheus-targets.ts';

const NO_SERIES = 'other 1\n';
const lastRequest = { time: '2030-01-01T00:00:00Z', revision: 'a' };
const FRESH = { revision: 'a', readySince: Date.parse(lastRequest.time) + 5000 };

const CASES = [
  ['is idle, if it is newer than the last request of its release', FRESH, lastRequest, 'traffic'],
  ['is unread, if it is of another release', { ...FRESH, revision: 'b' }, lastRequest, 'problem'],
  ['is unread, if it has lost the metric', { ...FRESH, readySince: 1000 }, lastRequest, 'problem'],
  ['is unread, if no request was ever counted', FRESH, undefined, 'problem'],
] as const;

describe('a scraped pod without the metric', () => {
  test.each(CASES)('%s', async (_, facts, lastRequest, kind) => {
    const pod = { ...(await startPod('web-0', NO_SERIES)), ...facts };
    const { read } = ticking();
    await read([pod], { lastRequest });
    expect((await read([pod], { lastRequest })).kind).toBe(kind);
  });
});

test.skipIf(!hasPrometheus())('the same holds through Prometheus', async () => {
  const targets = new Targets();
  targets.add({ namespace: 'shop', pod: 'web-0' }, () => NO_SERIES);
  await targets.listen();
  const prometheus = await startPrometheus(targets.groups);
  onTestFinished(() => Promise.all([prometheus.remove(), targets.close()]).then(() => {}));
  const { read } = openSource({ prometheusServers: [parsePrometheusServer({ name: 'main', url: prometheus.url })] });
  const metrics = { ...BY_NAME, source: 'Prometheus' };
  for (const [key, facts, lastRequest, kind] of CASES) {
    const next = () => read([{ ...podAt('web-0', 1), ...facts }], { key, metrics, lastRequest, intervalSeconds: 1 });
    // Until the first scrape, the fresh pod too is unread.
    const isEarly = (reading) => reading.kind === 'waiting' || (kind === 'traffic' && reading.kind === 'problem');
    const reading = await waitFor('a reading', () => next().then((each) => !isEarly(each) && each));
    expect([reading.kind, reading.traffic?.requests ?? 0], key).toEqual([kind, 0]);
  }
});
