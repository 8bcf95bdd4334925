// Times `scan` on many workloads, through a real API server and its pod proxy.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { binaryPath } from '../../test/cluster/support/binaries.ts';
import { PAGES_IMAGE, startIsolatedCluster } from '../../test/cluster/support/isolated.ts';
import { workload } from '../../test/cluster/support/manifests.ts';
import { ROOT, run, waitFor } from '../../test/cluster/support/processes.ts';
import { wholeNumber } from '../live/options.ts';

const { values } = parseArgs({ options: { workloads: { type: 'string', default: '500' } } });
const count = wholeNumber('--workloads', values.workloads, 1, 2000);
const PODS = 3;
const FAMILY = 'http_request_duration_seconds';
const PAGE = `# TYPE ${FAMILY} summary\n${FAMILY}_count{code="200"} 900\n${FAMILY}_sum{code="200"} 45\n`;

/** Every fifth has no page, and so costs the most calls to recognise. */
function deploymentOf(index: number) {
  const deployment = workload(`app-${index}`, PODS);
  const { metadata, spec } = deployment.spec.template;
  metadata.annotations = { pages: JSON.stringify(index % 5 === 0 ? {} : { '8080/metrics': PAGE }) };
  spec.containers[0].image = PAGES_IMAGE;
  return deployment;
}

const folder = mkdtempSync(join(tmpdir(), 'kneescaler-scan-'));
const { kubeconfig, enter, stop } = await startIsolatedCluster(folder);
const inside = (command: string[], input?: string) =>
  run(enter[0], [...enter.slice(1), ...command, '--kubeconfig', kubeconfig], { input, timeout: 900_000 });
try {
  const items = Array.from({ length: count }, (_, index) => deploymentOf(index));
  await inside([binaryPath('kubectl'), 'create', '-f', '-'], JSON.stringify({ apiVersion: 'v1', kind: 'List', items }));
  const ready = async () =>
    (await inside([binaryPath('kubectl'), 'get', 'deployments'])).split(` ${PODS}/${PODS} `).length - 1;
  await waitFor('the pods', async () => (await ready()) === count, 900, 5);
  const started = performance.now();
  const { workloads } = JSON.parse(
    await inside([process.execPath, join(ROOT, 'bin/kneescaler.js'), 'scan', '-A', '--json']),
  );
  const read = workloads.filter(({ throughput }) => throughput !== undefined).length;
  console.log(
    `${workloads.length} workloads of ${PODS} pods in ${Math.round((performance.now() - started) / 1000)} s; ${read} were read.`,
  );
} finally {
  await stop();
  rmSync(folder, { recursive: true, force: true });
}
