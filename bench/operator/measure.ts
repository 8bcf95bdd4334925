import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { median } from '../../src/control/statistics.ts';
import { type Operator, startOperator, sumOf } from '../../test/cluster/support/operator.ts';
import { ROOT } from '../../test/cluster/support/processes.ts';
import { makeCgroup } from './cgroup.ts';
import { realisticPage } from './page.ts';
import type { Scene } from './scene.ts';

export type Measurement = Awaited<ReturnType<typeof measure>>;

const SCRAPE_SECONDS = 30;

/** It runs as the image does: built, and with the same environment and flags. */
const DOCKERFILE = readFileSync(join(ROOT, 'Dockerfile'), 'utf8');
const IMAGE_ENV = DOCKERFILE.match(/(?<=^ENV ).*/gm).flatMap((line) => line.split(' '));
const IMAGE_FLAGS = JSON.parse(DOCKERFILE.match(/^ENTRYPOINT (.*)/m)[1]).slice(1, -1);

/** The chart's limit. */
const MEMORY_MIB = 512;

/** The milliseconds of CPU that a fixed piece of work takes, by which a slow host shows as one. */
function referenceMilliseconds(): number {
  const timings = Array.from({ length: 9 }, () => {
    const before = process.cpuUsage();
    for (let round = 0; round < 2000; round++)
      JSON.parse(JSON.stringify(realisticPage({ requests: round, seconds: 1 }).split('\n')));
    const { user, system } = process.cpuUsage(before);
    return (user + system) / 1000;
  });
  return median(timings);
}

/** Runs a new operator in a cgroup. CPU and memory are the kernel's figures, and calls are from the API server's audit log. */
export async function measure(scene: Scene, { warmUpSeconds, seconds, nodeFlags = [], args = [], cores }) {
  const reference = referenceMilliseconds();
  const cgroup = makeCgroup({ memoryMiB: MEMORY_MIB, cores });
  const launcher = [...cgroup.launcher, 'env', ...IMAGE_ENV];
  const options = { entry: 'dist/cli/main.js', nodeFlags: [...IMAGE_FLAGS, ...nodeFlags], args, launcher };
  let operator: Operator | undefined;
  try {
    operator = await startOperator(scene.cluster, options);
    await sleep(warmUpSeconds * 1000);
    const steady = await measureSteadyState(scene, operator, seconds);
    const answers = await scene.timeSteps();
    const peakKiB = Number(readFileSync(`/proc/${operator.pid}/status`, 'utf8').match(/VmHWM:\s+(\d+)/)[1]);
    return { ...steady, reference, answers, peakMiB: peakKiB / 1024 };
  } finally {
    await operator?.stop(30);
    cgroup.remove();
    await scene.calmDown();
  }
}

async function measureSteadyState(scene: Scene, operator: Operator, seconds: number) {
  const before = await countersOf(operator);
  // Serving its own metrics is part of its work.
  const scraping = setInterval(() => operator.probe('/metrics'), SCRAPE_SECONDS * 1000);
  await sleep(seconds * 1000);
  clearInterval(scraping);
  const after = await countersOf(operator);

  const [policies, span] = [scene.policies(), (after.time - before.time) / 1000];
  const reconciles = after.reconciles - before.reconciles;
  const calls = scene.cluster.audit().filter(({ user, requestReceivedTimestamp }) => {
    const time = Date.parse(requestReceivedTimestamp);
    return user.username === 'operator' && time >= before.time && time < after.time;
  });
  const statusWrites = calls.filter(({ objectRef }) => objectRef?.subresource === 'status').length;
  return {
    policies,
    ready: after.ready,
    cores: (after.cpuSeconds - before.cpuSeconds) / span,
    secondsBetweenReconciles: (span * policies) / reconciles,
    onTime: (after.onTime - before.onTime) / reconciles,
    sampled: (after.sampled - before.sampled) / reconciles,
    reads: calls.filter(({ verb }) => verb === 'get' || verb === 'list').length,
    statusWritesPerMinute: (60 * statusWrites) / span / policies,
  };
}

async function countersOf(operator: Operator) {
  const time = Date.now();
  const { text } = await operator.probe('/metrics');
  return {
    time,
    cpuSeconds: sumOf(text, 'process_cpu_seconds_total'),
    reconciles: sumOf(text, 'kneescaler_reconcile_delay_seconds_count'),
    onTime: sumOf(text, 'kneescaler_reconcile_delay_seconds_bucket{le="1"'),
    sampled: sumOf(text, 'kneescaler_sampled_reconciles_total'),
    ready: text.match(/type="ScalingActive",status="True"/g)?.length ?? 0,
  };
}
