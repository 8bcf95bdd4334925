import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { LoadReport, Outcome } from '../../src/local/load.ts';
import { ROOT, waitFor } from '../../test/cluster/support/processes.ts';
import { watchFor } from '../../test/cluster/support/stage.ts';
import { startCallers } from '../../test/node/support/callers.ts';
import { serviceOf } from '../../test/node/support/manifests.ts';
import { startNode } from '../../test/node/support/node.ts';
import { type Size, watchSizes } from '../../test/node/support/sizes.ts';
import { CONTENDERS, type Contender, type Course, KEPT_SHARE, TIMEOUT_SECONDS } from './cases.ts';
import { autoscalerOf, buildServer, type Server, serverDeploymentOf } from './manifests.ts';
import { type Results, sum } from './results.ts';

/** All that was measured of one contender on one course. */
export interface Run extends Pick<LoadReport, 'latenessSeconds'> {
  contender: Contender;
  /** For each second. */
  sizes: Size[];
  outcomes: Outcome[];
}

export interface Heat {
  course: Course;
  runs: Run[];
}

export interface Race {
  heats: Heat[];
  /** The share of the machine's CPU that was idle, in each minute. */
  idle: number[];
}

const OPERATOR = ['--namespace', 'kneescaler'];

/** Runs the rounds one after another on a real node. In each, every contender runs every course at once. */
export async function race(rounds: Course[][], seed: number, results: Results): Promise<Race> {
  const node = await startNode();
  const [callers, sizes] = [startCallers(node), watchSizes(node.client)];
  const servers = new Map<string, Server>();
  const nameOf = (course: Course, contender: Contender) => `${course.name}-${contender.name}`;

  async function deploy(course: Course, contender: Contender): Promise<void> {
    const name = nameOf(course, contender);
    await node.apply(serverDeploymentOf(name, course, servers.get(course.service.name)), serviceOf(name));
    await waitFor(`the pods of ${name}`, () => sizes.now(name)?.ready === course.initialReplicas, 240);
  }

  async function drive(course: Course, contender: Contender): Promise<Run> {
    const [name, { rates, warmupSeconds }] = [nameOf(course, contender), course];
    const calls = { rate: rates, seconds: rates.length, seed, keptShare: KEPT_SHARE, timeoutSeconds: TIMEOUT_SECONDS };
    const { outcomes, finished } = await callers.call(name, calls);
    const [seen, start] = [[] as Size[], performance.now()];
    const sampling = setInterval(() => {
      while (1000 * seen.length <= performance.now() - start) seen.push(sizes.now(name));
    }, 250);
    // As when a running service is handed over, neither autoscaler meets pods that have had no request.
    await watchFor(warmupSeconds / 2);
    await node.apply(autoscalerOf(name, contender));
    const { latenessSeconds } = await finished.finally(() => clearInterval(sampling));
    return { contender, sizes: seen, outcomes, latenessSeconds };
  }

  try {
    for (const service of new Set(rounds.flat().map((course) => course.service)))
      servers.set(service.name, await buildServer(service, node.folder));
    const values = ['--set=image.tag=dev', '--set=replicaCount=1', '--set=logLevel=debug'];
    const chart = join(ROOT, 'charts/kneescaler');
    await node.helm([...OPERATOR, 'install', 'kneescaler', chart, '--create-namespace', '--wait', ...values]);
    const measured: Race = { heats: [], idle: [] };
    for (const [round, courses] of rounds.entries()) {
      await Promise.all(courses.flatMap((course) => CONTENDERS.map((contender) => deploy(course, contender))));
      // kube-proxy writes its rules at most once a second.
      await watchFor(3);
      const stopTiming = timeIdleness(measured.idle);
      const heats = courses.map(async (course) => ({
        course,
        runs: await Promise.all(CONTENDERS.map((contender) => drive(course, contender))),
      }));
      measured.heats.push(...(await Promise.all(heats).finally(stopTiming)));
      results.write('race.json', JSON.stringify(measured));
      const log = await node.kubectl([...OPERATOR, 'logs', 'deployment/kneescaler']);
      results.write(`operator-${round + 1}.jsonl`, log);
      results.write(`autoscalers-${round + 1}.txt`, await node.kubectl(['describe', 'hpa,kp']));
      await node.kubectl(['delete', 'hpa,kp,deployments', '--all']);
    }
    return measured;
  } finally {
    sizes.stop();
    await callers.stop();
    await node.stop();
  }
}

/** Adds the machine's idle share to `shares` every minute, until the returned function is called. */
function timeIdleness(shares: number[]): () => void {
  let last = machineTicks();
  const timer = setInterval(() => {
    const next = machineTicks();
    shares.push((next.idle - last.idle) / (next.all - last.all));
    last = next;
  }, 60_000);
  return () => clearInterval(timer);
}

function machineTicks() {
  const [user, nice, system, idle, waiting, ...rest] = readFileSync('/proc/stat', 'utf8')
    .split(/\s+/, 9)
    .slice(1)
    .map(Number);
  return { idle: idle + waiting, all: sum([user, nice, system, idle, waiting, ...rest]) };
}
