import { setTimeout as sleep } from 'node:timers/promises';
import { now } from '../../src/local/clock.ts';
import { generateLoad, type LoadReport } from '../../src/local/load.ts';
import { type Operator, startOperator } from '../../test/cluster/support/operator.ts';
import { waitFor } from '../../test/cluster/support/processes.ts';
import { deploymentOf, policyOf } from '../../test/node/support/manifests.ts';
import { standInService } from '../../test/support/service.ts';
import type { Results } from '../live/results.ts';
import { onStage, type Stage } from './stage.ts';

export const BOUNDS = { minReplicas: 2, maxReplicas: 6 };

/** Twins with an operator each: restarts would hide a leak, so one operator runs throughout. */
export const TWINS = ['steady', 'restarted'] as const;

const ROLLOUTS = 8;
const RESTARTS = 10;
const SAMPLE_SECONDS = 5;
const SERVICE_TIMES = ['200ms', '240ms', '160ms'];

/** A pod can serve about 10 requests a second, so the swings press on both bounds. */
const rate = (time: number) => Math.max(1, 26 - 21 * Math.cos(time / 95) + 9 * Math.sin(time / 37));

export interface Soak {
  seconds: number;
  /** Memory is that of the operator that is never restarted. */
  samples: { time: number; rate: number; replicas: number[]; rssBytes: number; heapBytes: number }[];
  /** Every size that the API server held, in order, for each twin. */
  sizes: Record<string, number[]>;
  loads: LoadReport[];
  rollouts: number;
  restarts: number;
}

export function soak(seconds: number, results: Results): Promise<Soak> {
  const sizes = Object.fromEntries(TWINS.map((name) => [name, [] as number[]]));
  const onReplicas = (name: string, replicas: number) => replicas !== sizes[name].at(-1) && sizes[name].push(replicas);
  return onStage({ startupSeconds: 3, onReplicas }, async (stage) => {
    const services = await Promise.all(TWINS.map((name) => deploy(stage, name)));
    const steady = await operatorFor(stage, 'steady');
    const lives = [await operatorFor(stage, 'restarted')];
    const rollOut = (turn: number) => {
      const change = `SERVICE_TIME=${SERVICE_TIMES[turn % SERVICE_TIMES.length]}`;
      return stage.cluster.kubectl(['set', 'env', 'deployments', '--all', change]);
    };
    const restart = async (turn: number) => {
      lives.at(-1).signal(turn % 2 ? 'SIGKILL' : 'SIGTERM');
      await lives.at(-1).exited;
      lives.push(await operatorFor(stage, 'restarted'));
    };
    const [loads, samples, rollouts, restarts] = await Promise.all([
      Promise.all(services.map(({ send }) => generateLoad({ rate, seconds, send }))),
      spread(Math.floor(seconds / SAMPLE_SECONDS), seconds, (_, time) => sample(stage, steady, time)),
      spread(ROLLOUTS, seconds, rollOut),
      spread(RESTARTS, seconds, restart),
    ]).finally(() => {
      results.write('steady.jsonl', steady.log());
      results.write('restarted.jsonl', lives.map((operator) => operator.log()).join(''));
    });
    return { seconds, samples, sizes, loads, rollouts: rollouts.length, restarts: restarts.length };
  });
}

async function deploy({ cluster, kubelet }: Stage, name: string) {
  const service = standInService(kubelet, name);
  cluster.onStop(service.close);
  await cluster.apply(
    deploymentOf(name, BOUNDS.minReplicas, { LINGER: '1s', WORKERS: 2, SERVICE_TIME: SERVICE_TIMES[0] }),
    // The shortest interval packs five hours of default steps into one.
    policyOf(
      name,
      { ...BOUNDS, metrics: { latency: { name: 'http_request_duration_seconds' } }, interval: '1s' },
      { twin: name },
    ),
  );
  await waitFor(`the pods of ${name}`, () => service.addresses().length >= BOUNDS.minReplicas);
  return service;
}

function operatorFor({ cluster }: Stage, name: string): Promise<Operator> {
  return startOperator(cluster, { args: ['--selector', `twin=${name}`, '--log-level', 'debug'] });
}

async function sample({ deployments }: Stage, operator: Operator, time: number): Promise<Soak['samples'][number]> {
  return {
    time,
    rate: rate(time),
    replicas: TWINS.map((name) => deployments.get(name).spec.replicas),
    rssBytes: await operator.metric('process_resident_memory_bytes'),
    heapBytes: await operator.metric('nodejs_heap_size_used_bytes'),
  };
}

/** Does something `count` times, evenly over `seconds`. Turns count from 1. */
async function spread<T>(count: number, seconds: number, act: (turn: number, time: number) => Promise<T>) {
  const start = now();
  const outcomes: T[] = [];
  for (let turn = 1; turn <= count; turn++) {
    const due = (turn * seconds) / (count + 1);
    await sleep(Math.max(0, start + due - now()) * 1000);
    outcomes.push(await act(turn, due));
  }
  return outcomes;
}
