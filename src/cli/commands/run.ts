import { setFlagsFromString } from 'node:v8';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { parseSelector } from '../../kube/selector.ts';
import { examples } from '../help.ts';
import { wholeNumberIn } from '../options.ts';

interface RunOptions {
  kubeconfig?: string;
  context?: string;
  namespace?: string[];
  selector?: string;
  leaderElect: boolean;
  leaseName?: string;
  leaseNamespace?: string;
  prometheusConfig?: string;
  host?: string;
  port?: number;
  logLevel: string;
}

export function register(program: Command): void {
  program
    .command('run')
    .summary('run the operator')
    .description('Run the operator, in a cluster or beside one.')
    .option('--kubeconfig <file>', "the cluster (default: KUBECONFIG, then ~/.kube/config, then the pod's own)")
    .option('--context <name>', 'the context of the kubeconfig to use')
    .option(
      '-n, --namespace <names>',
      'watch only these namespaces, with commas or repeated (default: all)',
      namespaces,
    )
    .option('-l, --selector <labels>', 'run only the policies with these labels, such as shard=a', selector)
    .option('--no-leader-elect', 'act without holding a Lease; only for a single instance')
    .option('--lease-name <name>', 'the Lease (default: kneescaler, with a suffix for -n or -l)')
    .option('--lease-namespace <name>', "its namespace (default: the pod's or the context's)")
    .option('--prometheus-config <file>', 'the Prometheus servers that policies may name')
    .addOption(
      new Option('--host <address>', 'where to serve probes and metrics (default: all)').env('KNEESCALER_HOST'),
    )
    .option('--port <number>', 'their port (default: 8080, or a free one if that is taken)', wholeNumberIn(0, 65_535))
    .addOption(
      new Option('--log-level <level>', 'the least level to log, as JSON lines')
        .choices(['debug', 'info', 'warn', 'error'])
        .default('info'),
    )
    .addHelpText('after', examples('run --kubeconfig ~/.kube/config --namespace shop'))
    .action((options: RunOptions) => run(options, program.version() ?? ''));
}

async function run(options: RunOptions, version: string): Promise<never> {
  keepHeapSmall();
  const stop = new AbortController();
  for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => stop.abort());
  const [{ pino }, { KubeClient }, { createTrafficSource }, { loadPrometheusServers }, { runOperator }] =
    await Promise.all([
      import('pino'),
      import('../../kube/client.ts'),
      import('../../metrics/index.ts'),
      import('../../metrics/prometheus/config.ts'),
      import('../../operator/operator.ts'),
    ]);
  const { kubeconfig, context, prometheusConfig, host, port } = options;
  const prometheusServers = prometheusConfig ? await loadPrometheusServers(prometheusConfig) : [];
  const format = { timestamp: pino.stdTimeFunctions.isoTime, formatters: { level: (level: string) => ({ level }) } };
  await runOperator(
    {
      client: new KubeClient({ kubeconfig, context }),
      source: createTrafficSource({ prometheusServers }),
      log: pino({ level: options.logLevel, base: null, ...format }),
      version,
      address: { host, port },
      namespaces: options.namespace ?? [],
      selector: options.selector ?? '',
      lease: options.leaderElect ? { name: options.leaseName, namespace: options.leaseNamespace } : undefined,
    },
    stop.signal,
  );
  // Scrapes and calls that are still under way have nothing left to serve.
  process.exit(0);
}

/**
 * V8 sizes its heap by the machine, and on a large one lets garbage grow to several times the live data.
 * Unlike its size limits, these flags still take effect once it is running.
 */
function keepHeapSmall(): void {
  setFlagsFromString('--heap-growing-percent=20');
  setFlagsFromString('--semi-space-growth-factor=1');
  // After one burst of steps, V8's pretenuring would put every scrape's objects straight into the old heap.
  setFlagsFromString('--no-allocation-site-pretenuring');
}

function namespaces(text: string, earlier: string[] = []): string[] {
  const names = text.split(',').map((name) => name.trim());
  const wrong = names.find((name) => !/^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$/.test(name));
  if (wrong !== undefined) throw new InvalidArgumentError(`"${wrong}" is not the name of a namespace.`);
  return [...new Set([...earlier, ...names])];
}

function selector(text: string): string {
  try {
    parseSelector(text);
    return text;
  } catch (error) {
    throw new InvalidArgumentError((error as Error).message);
  }
}
