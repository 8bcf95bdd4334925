import { type Command, InvalidArgumentError } from 'commander';
import { PRESET_NAMES, type PresetName } from '../../policy/presets.ts';
import { choice, durationOption, positiveDuration } from '../options.ts';

export interface PrometheusFlags {
  prometheus?: string;
  prometheusConfig?: string;
  bearerTokenFile?: string;
  tenant?: string;
  namespace?: string;
  target?: string;
  preset?: PresetName;
  service?: string;
  metric?: string;
  throughputQuery?: string;
  latencyQuery?: string;
  replicasQuery?: string;
  since: number;
  end?: number;
  step?: number;
  window?: number;
}

export function addServerFlags(command: Command): Command {
  return command
    .option('--prometheus <url>', "the server's URL, or its name in --prometheus-config")
    .option('--prometheus-config <file>', "the operator's file of servers, for TLS, basic auth and label names")
    .option('--bearer-token-file <file>', 'a token to send')
    .option('--tenant <id>', 'an X-Scope-OrgID to send');
}

export function addPrometheusFlags(command: Command): Command {
  return addServerFlags(command.optionsGroup('Prometheus, in place of a file:'))
    .option('-n, --namespace <name>', "the workload's namespace (default: the policy's, else default)")
    .option('--target <name>', "the workload's name (default: the policy's target)")
    .addOption(choice('--preset <name>', "the workload's stack", PRESET_NAMES).conflicts('metric'))
    .option('--service <name>', 'for a gateway preset, the Service that it routes to')
    .option('--metric <name>', 'or its latency histogram or summary')
    .option('--throughput-query <promql>', 'your own query for requests a second')
    .option('--latency-query <promql>', 'your own query for mean latency in seconds')
    .option('--replicas-query <promql>', 'your own query for pods')
    .addOption(durationOption('--since', 'how far back to go', '7d', positiveDuration))
    .option('--end <time>', 'where to stop, such as 2025-03-01T00:00:00Z (default: now)', instant)
    .option('--step <duration>', 'the time between rows (default: 1m, or what gives 100 to 50,000)', positiveDuration)
    .option('--window <duration>', 'the window of each rate (default: 2m, or the step if longer)', positiveDuration);
}

function instant(text: string): number {
  const written = /^\d{4}-\d\d-\d\d(T[\d:.]+(Z|[+-]\d\d:\d\d))?$/.test(text) ? Date.parse(text) / 1000 : Number.NaN;
  const seconds = /^\d{9,10}(\.\d+)?$/.test(text) ? Number(text) : written;
  if (Number.isNaN(seconds))
    throw new InvalidArgumentError('It must be Unix seconds, or a time such as 2025-03-01T00:00:00Z.');
  return seconds;
}
