import { spawn, spawnSync } from 'node:child_process';
import { createHash, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, renameSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { ROOT } from './processes.ts';

const KUBERNETES_MODULE = 'test/cluster/tools';

/** Each program's Go package, under the module that pins its version. */
const MODULES = {
  [KUBERNETES_MODULE]: {
    etcd: 'go.etcd.io/etcd/server/v3',
    'kube-apiserver': 'k8s.io/kubernetes/cmd/kube-apiserver',
    'kube-controller-manager': 'k8s.io/kubernetes/cmd/kube-controller-manager',
    kubectl: 'k8s.io/kubernetes/cmd/kubectl',
    helm: 'helm.sh/helm/v4/cmd/helm',
    kubelet: 'k8s.io/kubernetes/cmd/kubelet',
    'kube-proxy': 'k8s.io/kubernetes/cmd/kube-proxy',
    'kube-scheduler': 'k8s.io/kubernetes/cmd/kube-scheduler',
  },
  'test/node/tools': {
    containerd: 'github.com/containerd/containerd/v2/cmd/containerd',
    'containerd-shim-runc-v2': 'github.com/containerd/containerd/v2/cmd/containerd-shim-runc-v2',
    'metrics-server': 'sigs.k8s.io/metrics-server/cmd/metrics-server',
    coredns: './coredns',
  },
  'test/neighbours/tools': {
    'keda-operator': 'github.com/kedacore/keda/v2/cmd/operator',
    'keda-adapter': 'github.com/kedacore/keda/v2/cmd/adapter',
  },
};

const CONTROL_PLANE = ['etcd', 'kube-apiserver', 'kube-controller-manager', 'kubectl', 'helm'];

/** The programs that each suite needs. */
const SUITES = {
  cluster: CONTROL_PLANE,
  node: [KUBERNETES_MODULE, 'test/node/tools'].flatMap((module) => Object.keys(MODULES[module])),
  neighbours: Object.keys(MODULES['test/neighbours/tools']),
};

type Suite = keyof typeof SUITES;

const goModOf = (module: string) => readFileSync(join(ROOT, module, 'go.mod'), 'utf8');
const moduleOf = (name: string) => Object.keys(MODULES).find((module) => name in MODULES[module]);
const [, KUBERNETES, MAJOR, MINOR] = goModOf(KUBERNETES_MODULE).match(/k8s\.io\/kubernetes (v(\d+)\.(\d+)\.\d+)/);
const READY_MADE = process.env.KNEESCALER_TEST_BIN;

function folderOf(module: string): string {
  if (READY_MADE) return resolve(READY_MADE);
  const pins = createHash('sha256').update(goModOf(module)).digest('hex').slice(0, 12);
  return join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'kneescaler', pins);
}

export const binaryPath = (name: string) => join(folderOf(moduleOf(name)), name);

const missingBinaries = (suite: Suite) => SUITES[suite].filter((name) => !existsSync(binaryPath(name)));

/** Why a suite's cluster cannot run on this machine, if it cannot. */
export function whyNoCluster(suite: Suite = 'cluster'): string | undefined {
  if (process.platform !== 'linux') return 'pods need loopback addresses of their own, which only Linux has';
  const missing = missingBinaries(suite);
  if (missing.length === 0) return undefined;
  if (READY_MADE) return `KNEESCALER_TEST_BIN (${READY_MADE}) lacks ${missing.join(', ')}`;
  if (spawnSync('go', ['version']).status === 0) return undefined;
  return 'Go is not installed to build the control plane. Install Go, or set KNEESCALER_TEST_BIN to ready-made binaries';
}

/** Builds whichever of a suite's programs are not in the cache. */
export async function ensureBinaries(suite: Suite = 'cluster', signal?: AbortSignal): Promise<void> {
  const obstacle = whyNoCluster(suite);
  if (obstacle) throw new Error(`No test cluster can run: ${obstacle}.`);
  const missing = missingBinaries(suite);
  if (missing.length > 0) console.error(`Building ${missing.join(', ')}. This can take 20 minutes, once.`);
  for (const [index, name] of missing.entries()) {
    if (!existsSync(binaryPath(name))) await build(name, `[${index + 1}/${missing.length}] ${name}`, signal);
  }
}

/** Builds while the earlier suites run, as those mostly wait. A failure shows when the suite starts. Gives the way to stop. */
export function buildMeanwhile(suite: Suite): () => void {
  const ended = new AbortController();
  ensureBinaries(suite, ended.signal).catch(() => {});
  return () => ended.abort();
}

async function build(name: string, label: string, signal?: AbortSignal): Promise<void> {
  const module = moduleOf(name);
  mkdirSync(folderOf(module), { recursive: true });
  const stamps = Object.entries({ gitVersion: KUBERNETES, gitMajor: MAJOR, gitMinor: MINOR });
  const flags = ['-s', '-w', ...stamps.map(([key, value]) => `-X k8s.io/component-base/version.${key}=${value}`)];
  // Built under another name, so that an interrupted build leaves nothing that looks finished.
  const partial = `${binaryPath(name)}.${randomUUID()}`;
  const command = ['go', 'build', '-v', '-ldflags', flags.join(' '), '-o', partial, MODULES[module][name]];
  // One build at a time, so that a second finds the first's work in Go's cache; and at the lowest priority, beside tests.
  const go = spawn('flock', ['--no-fork', dirname(folderOf(module)), 'nice', '-n', '19', ...command], {
    cwd: join(ROOT, module),
    env: { ...process.env, CGO_ENABLED: '0' },
    stdio: ['ignore', 'ignore', 'pipe'],
    signal,
  });
  const lines: string[] = [];
  createInterface({ input: go.stderr }).on('line', (line) => lines.push(line));
  const started = performance.now();
  const show = (state: string) =>
    console.error(`${label}: ${state}, ${Math.round((performance.now() - started) / 1000)} s`);
  const timer = setInterval(() => show(`${lines.length} modules and packages so far`), 60_000);
  const [code] = await once(go, 'close').finally(() => clearInterval(timer));
  if (code !== 0) throw new Error(`Building ${name} failed:\n${lines.slice(-20).join('\n')}`);
  renameSync(partial, binaryPath(name));
  show('built');
}
