import type { Learned } from '../../policy/learned.ts';
import type { Reading, Seen } from '../observe/observe.ts';
import { timedLatency } from '../observe/sample.ts';
import type { Trouble } from '../overload/overload.ts';
import type { Settings } from '../settings.ts';
import { HALF_AGAIN, MARGIN } from '../statistics.ts';
import { CORES_PER_SERVER } from './suspicion.ts';
import { trackUsage, type Usage } from './usage.ts';
import { countWorkers, recallWorkers, type WorkerCount } from './workers.ts';

/** What is measured of a pod besides its latency. */
export interface Resources {
  usage?: Usage;
  /** The cores that a pod can use. */
  usableCores?: number;
  /**
   * A bound on the cores that pods were seen to exceed, and so is ignored: another container's limit, or one core for a
   * server with more threads.
   */
  falseBound?: number;
  workers: WorkerCount;
  /** Scrapes are timed, so the latency that is fitted has the wait in it wherever the timer is. */
  seesScrapes?: boolean;
  /** The most requests that a pod has run at once, and whether more were then left waiting. */
  largestBatch?: Reading['largestBatch'];
}

export function startResources({ workers, slots }: Pick<Learned, 'workers' | 'slots'> = {}): Resources {
  return { workers: recallWorkers(workers), largestBatch: slots ? { running: slots, isFull: true } : undefined };
}

export function watchResources(
  settings: Settings,
  before: Resources,
  seen: Seen,
  reading: Reading,
  trouble: Trouble,
): Resources {
  const { step, census, usableCores = Infinity } = reading;
  const calm = trouble.calm ?? trouble.ended?.look;
  const usage = calm ? trackUsage(trouble.ended ? undefined : before.usage, calm) : before.usage;
  // A CPU limit is exact, but a one-thread process has helper threads and can use a little more than one core.
  const most = usableCores * (usableCores === seen.cluster.cpuLimit ? 1 + MARGIN : CORES_PER_SERVER);
  const falseBound =
    calm && usage && usage.seconds > calm.seconds && (usage.cores ?? 0) > most ? usableCores : before.falseBound;
  // Workers are counted only while latency is flat. With a bounded queue, a timer that includes the wait also levels
  // off at a whole number of requests, but its latency rises first.
  const isFlat = !before.usage || timedLatency(step) < (HALF_AGAIN * before.usage.held) / before.usage.load;
  const mayCount = settings.measures === 'Auto' && census && isFlat && seen.streams.latency === undefined;
  return {
    usage,
    falseBound,
    usableCores: usableCores === falseBound ? undefined : reading.usableCores,
    workers: mayCount ? countWorkers(before.workers, census.comparable, step.seconds) : before.workers,
    seesScrapes: seen.scrapes.waitSeconds !== undefined,
    largestBatch: largerBatch(before.largestBatch, reading.largestBatch),
  };
}

function largerBatch(before: Resources['largestBatch'], now: Resources['largestBatch']) {
  if (!before || !now) return before ?? now;
  const running = Math.max(before.running, now.running);
  const wasFull = (batch: typeof now) => batch.isFull && batch.running > (1 - MARGIN) * running;
  return { running, isFull: wasFull(before) || wasFull(now) };
}
