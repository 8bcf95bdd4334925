import { parseArgs } from 'node:util';
import { durationSeconds } from '../../policy/duration.ts';

export interface WorkloadSettings {
  host: string;
  port: number;
  /** `pool` queues requests for workers that mostly wait; `cpu` serves each on its only thread. */
  kind: 'pool' | 'cpu';
  workers: number;
  serviceSeconds: number;
  /** The coefficient of variation of service time. */
  variation: number;
  /** Waiting requests beyond this many are answered 503. */
  queueLimit: number;
  /** The pause before listening. */
  startupSeconds: number;
  /** How long to go on accepting after SIGTERM, while balancers learn of it. */
  lingerSeconds: number;
  seed: number;
}

const FLAGS = 'host port kind workers service-time variation queue-limit startup linger seed'.split(' ');

const variableOf = (flag: string) => flag.toUpperCase().replace('-', '_');

/** Reads each setting from its flag (`--service-time 50ms`), or else its variable (`SERVICE_TIME`). */
export function readSettings(args: string[], env: Record<string, string | undefined>): WorkloadSettings {
  const options = Object.fromEntries(FLAGS.map((flag) => [flag, { type: 'string' as const }]));
  const { values } = parseArgs({ args, options });
  const text = (flag: string) => values[flag] ?? (env[variableOf(flag)] || undefined);
  const read = (flag: string, fallback: number, wanted: string, parse: (text: string) => number) => {
    const given = text(flag);
    const value = given === undefined ? fallback : parse(given);
    if (Number.isNaN(value)) throw new Error(`--${flag} (${variableOf(flag)}) must be ${wanted}, not "${given}"`);
    return value;
  };
  const duration = (flag: string, fallback: number) => read(flag, fallback, 'a duration such as 50ms', durationSeconds);
  const number = (flag: string, fallback: number, low: number, high: number, round = (value: number) => value) =>
    read(flag, fallback, `a number from ${low} to ${high}`, (given) =>
      Number(given) >= low && Number(given) <= high ? round(Number(given)) : Number.NaN,
    );

  const kind = text('kind') ?? 'pool';
  if (kind !== 'pool' && kind !== 'cpu') throw new Error(`--kind (KIND) must be pool or cpu, not "${kind}"`);
  return {
    host: text('host') ?? env.POD_IP ?? '127.0.0.1',
    port: number('port', 8080, 0, 65535, Math.floor),
    kind,
    workers: kind === 'cpu' ? 1 : number('workers', 1, 1, 10_000, Math.floor),
    serviceSeconds: duration('service-time', 0.05),
    variation: number('variation', 1, 0, 10),
    queueLimit: number('queue-limit', 1000, 0, 1e6, Math.floor),
    startupSeconds: duration('startup', 0),
    lingerSeconds: duration('linger', 0),
    seed: number('seed', process.pid, 0, 2 ** 32, Math.floor),
  };
}
