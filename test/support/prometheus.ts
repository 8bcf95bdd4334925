import { spawnSync } from 'node:child_process';
import { mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePorts, startProcess, waitFor } from '../cluster/support/processes.ts';

/** Each server's command, which is also its package's name, and its flags. */
const SERVERS = {
  prometheus: (config: string, data: string, address: string) => [
    `--config.file=${config}`,
    `--storage.tsdb.path=${data}`,
    `--web.listen-address=${address}`,
    '--enable-feature=native-histograms',
  ],
  'victoria-metrics': (config: string, data: string, address: string) => [
    `-promscrape.config=${config}`,
    `-storageDataPath=${data}`,
    `-httpListenAddr=${address}`,
    '-search.latencyOffset=3s',
    '-search.disableCache',
  ],
};

/** Whether the server is installed. If not, says what to install, and in CI fails. */
export function hasPrometheus(command: keyof typeof SERVERS = 'prometheus'): boolean {
  if (spawnSync(command, ['--version']).status === 0) return true;
  const advice = `${command} is not on PATH: install it, as with \`apt-get install ${command}\`.`;
  if (process.env.CI) throw new Error(advice);
  console.warn(`Skipping what needs ${command}. ${advice}`);
  return false;
}

export interface TargetGroup {
  targets: string[];
  labels: Record<string, string>;
}

/** A real server on loopback, which scrapes every second and keeps its data when it is stopped and started. */
export async function startPrometheus(
  groups: TargetGroup[] = [],
  command: keyof typeof SERVERS = 'prometheus',
  jobOptions = {},
) {
  const folder = mkdtempSync(join(tmpdir(), 'kneescaler-prometheus-'));
  const [port] = await freePorts(1);
  const url = `http://127.0.0.1:${port}`;
  const [config, targets] = [join(folder, 'prometheus.yml'), join(folder, 'targets.json')];
  const job = { job_name: 'pods', scrape_interval: '1s', file_sd_configs: [{ files: [targets] }], ...jobOptions };
  writeFileSync(config, JSON.stringify({ scrape_configs: [job] }));
  const flags = SERVERS[command](config, join(folder, 'data'), `127.0.0.1:${port}`);
  let running: ReturnType<typeof startProcess>;

  const prometheus = {
    url,
    setTargets(next: TargetGroup[]) {
      writeFileSync(`${targets}.new`, JSON.stringify(next));
      renameSync(`${targets}.new`, targets);
    },
    async start() {
      running = startProcess([command, ...flags], join(folder, 'log'));
      await waitFor(command, async () => (await fetch(`${url}/api/v1/query?query=1`)).ok);
    },
    stop: () => running.stop(),
    async remove() {
      await running.stop();
      rmSync(folder, { recursive: true, force: true });
    },
  };
  prometheus.setTargets(groups);
  await prometheus.start();
  return prometheus;
}
