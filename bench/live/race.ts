import { readFileSync } from 'node:fs';
import { now } from '../../src/local/clock.ts';
import { generateLoad, type Outcome } from '../../src/local/load.ts';
import { Ticker } from '../../src/operator/ticker.ts';
import { startMetricsServer } from '../../test/cluster/support/metrics-server.ts';
import { startOperator } from '../../test/cluster/support/operator.ts';
import { waitFor } from '../../test/cluster/support/processes.ts';
import { standInService } from '../../test/support/service.ts';
import {
  CONTENDERS,
  type Contender,
  type Course,
  MAX_REPLICAS,
  policyOf,
  STARTUP_SECONDS,
  TIMEOUT_SECONDS,
} from './cases.ts';
import { hpaOf, kneePolicyOf, limitedDeploymentOf } from './manifests.ts';
import { type Results, sum } from './results.ts';
import { commandOf, limitedRuntime } from './runtimes.ts';
import type { Run } from './score.ts';
import { onStage, type Stage } from './stage.ts';

const USAGE_SAMPLE_SECONDS = 5;

export interface Heat {
  course: Course;
  runs: Run[];
}

export interface Race {
  heats: Heat[];
  /** The share of the machine's CPU that was idle, in each minute. */
  idle: number[];
}

/** Runs every contender on every course at once, on one cluster. */
export function race(courses: Course[], seed: number, results: Results): Promise<Race> {
  const runtimes = {};
  return onStage({ startupSeconds: STARTUP_SECONDS, runtimes }, async (stage) => {
    const { cluster, kubelet } = stage;
    for (const { service } of courses) {
      runtimes[service.name] = limitedRuntime(service, await commandOf(service, cluster.folder), cluster.folder);
    }
    await startMetricsServer(cluster, kubelet);
    const operator = await startOperator(cluster, { args: ['--log-level', 'debug'] });
    const twins = await Promise.all(
      courses.map((course) => Promise.all(CONTENDERS.map((c) => deploy(stage, course, c)))),
    );
    await cluster.apply(...twins.flat().map(({ autoscaler }) => autoscaler));

    const saveLog = () => results.write('operator.jsonl', operator.log());
    const ticks = [machineTicks()];
    const everyMinute = setInterval(() => ticks.push(machineTicks()) && saveLog(), 60_000).unref();
    const startedAt = Date.now();
    const runs = await Promise.all(twins.map((pair) => Promise.all(pair.map(({ run }) => run(seed)))));
    clearInterval(everyMinute);
    saveLog();
    results.write('hpa.txt', await cluster.kubectl(['describe', 'hpa']));

    const steps = operator
      .log()
      .split('\n')
      .filter((line) => line.includes('"estimate"'))
      .map((line) => JSON.parse(line));
    const estimatesOf = (name) =>
      steps
        .filter(({ policy }) => policy === `default/${name}`)
        .map(({ time, decision }) => ({ time: (new Date(time).getTime() - startedAt) / 1000, ...decision.estimate }));
    return {
      heats: courses.map((course, at) => ({
        course,
        runs: runs[at].map((run) => ({ ...run, estimates: estimatesOf(nameOf(course, run.contender)) })),
      })),
      idle: ticks.slice(1).map(({ idle, all }, at) => (idle - ticks[at].idle) / (all - ticks[at].all)),
    };
  });
}

function machineTicks() {
  const [user, nice, system, idle, waiting, ...rest] = readFileSync('/proc/stat', 'utf8')
    .match(/\d+/g)
    .slice(0, 8)
    .map(Number);
  return { idle: idle + waiting, all: sum([user, nice, system, idle, waiting, ...rest]) };
}

const nameOf = ({ service }: Course, contender: Contender) => `${service.name}-${contender.name}`;

/** Makes one contender's Deployment, and waits for its pods. */
async function deploy(stage: Stage, course: Course, contender: Contender) {
  const { cluster, kubelet } = stage;
  const name = nameOf(course, contender);
  const service = standInService(kubelet, name, { timeoutSeconds: TIMEOUT_SECONDS });
  cluster.onStop(service.close);
  await cluster.apply(limitedDeploymentOf(name, course.initialReplicas, course.service));
  await waitFor(`the pods of ${name}`, () => service.addresses().length === course.initialReplicas, 180);
  const { target } = contender;
  return {
    autoscaler: target ? hpaOf(name, target, MAX_REPLICAS) : kneePolicyOf(name, policyOf(name, course.service.preset)),
    run: async (seed: number) => ({ contender, ...(await drive(stage, course, name, service, seed)) }),
  };
}

async function drive(stage: Stage, course: Course, name: string, service, seed: number) {
  const { rates } = course;
  const start = now();
  const sizes: Run['sizes'] = [];
  const outcomes: Outcome[] = [];
  const meter = usageMeter(course.service, () => now() - start);
  const tick = async () => {
    const { spec, status } = stage.deployments.get(name);
    while (sizes.length <= now() - start) sizes.push({ replicas: spec.replicas, pods: status.replicas ?? 0 });
    if (sizes.length % USAGE_SAMPLE_SECONDS > 0) return;
    for (const { labels, ready, container } of stage.kubelet.pods())
      if (labels.app === name && ready) meter.sample(container);
  };
  const ticker = new Ticker({ intervalSeconds: () => 1, tick });
  const { latenessSeconds } = await generateLoad({
    rate: (time) => rates[Math.floor(time)],
    seconds: rates.length,
    seed,
    send: service.send,
    onOutcome: (outcome) => outcomes.push(outcome),
  });
  await ticker.stop();
  return { sizes, outcomes, busy: meter.spans, latenessSeconds };
}

/** The truth: the kernel's count of each pod's CPU, and the share of its busiest resource that is in use. */
function usageMeter({ cpu, workers }: Course['service'], clock: () => number) {
  const spans: Run['busy'] = [];
  const earlier = new WeakMap();
  function sample(container): void {
    const [last, next] = [
      earlier.get(container),
      { time: clock(), cpu: container.cpuSeconds(), busy: container.busySeconds() },
    ];
    earlier.set(container, next);
    if (!last) return;
    const rateOf = (counter) => (next[counter] - last[counter]) / (next.time - last.time);
    const share = Math.max(rateOf('cpu') / cpu.limit, workers ? rateOf('busy') / workers : 0);
    spans.push({ from: last.time, to: next.time, cores: rateOf('cpu'), share });
  }
  return { spans, sample };
}
