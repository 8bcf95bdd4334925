import { freePorts, run, startProcess, waitFor } from '../cluster/support/processes.ts';
import type { scratchFolder } from './cli.ts';
import { generateRows, START } from './histories.ts';

export const METRIC = 'http_request_duration_seconds';
const STEP = 30;
export const HOURS = 2;
export const PODS = 3;

/** The counters of three pods with 4 servers of 50 ms each, under a rising load, as OpenMetrics with times. */
function pastScrapes(namespace: string, workload: string, shift: number): string {
  const shape = {
    rows: HOURS * 120 + 1,
    step: STEP,
    peakRate: 215,
    load: (time) => 0.2 + time / 9000,
    replicas: () => PODS,
  };
  const lines = Array.from({ length: PODS }, (_, pod) => {
    const labels = `{namespace="${namespace}",pod="${workload}-7d9f8b6c5-abcd${pod}",code="200"}`;
    let [count, sum] = [0, 0];
    return [...generateRows(shape)].flatMap(({ time, throughput, latency }) => {
      count += (throughput * STEP) / PODS;
      sum += (throughput * STEP * latency) / PODS;
      return [`${METRIC}_count${labels} ${count} ${time + shift}`, `${METRIC}_sum${labels} ${sum} ${time + shift}`];
    });
  });
  return `${lines.flat().join('\n')}\n# EOF\n`;
}

/** A real Prometheus that holds those scrapes, up to `end`. */
export async function startPast(
  scratch: ReturnType<typeof scratchFolder>,
  namespace: string,
  workload: string,
  end: number,
) {
  const data = scratch.path('data');
  const scrapes = scratch.write('past', pastScrapes(namespace, workload, end - HOURS * 3600 - START));
  await run('promtool', ['tsdb', 'create-blocks-from', 'openmetrics', scrapes, data]);
  const address = `127.0.0.1:${(await freePorts(1))[0]}`;
  const flags = [`--config.file=${scratch.write('config.yml', '{}')}`, `--storage.tsdb.path=${data}`];
  const server = startProcess(['prometheus', ...flags, `--web.listen-address=${address}`], scratch.path('log'));
  await waitFor('Prometheus', async () => (await fetch(`http://${address}/-/ready`)).ok);
  return { url: `http://${address}`, stop: () => server.stop() };
}
