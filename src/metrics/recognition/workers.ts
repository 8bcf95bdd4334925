import { QUEUE_PRESETS, type QueuePresetName, WORKER_PRESET_NAMES } from '../../policy/presets/queues.ts';
import { queueOf } from '../queue/names.ts';
import type { Labels } from '../selection.ts';
import type { Candidate } from './candidate.ts';

/** A queue whose backlog is on a page. With `preset` and `queue`, it is a policy's `metrics`. */
export interface ShownQueue {
  preset: QueuePresetName;
  queue: string;
}

export const BACKLOG_GAUGES = WORKER_PRESET_NAMES.flatMap((name) => QUEUE_PRESETS[name].waiting.names);

export function queuesIn(seriesOf: (name: string) => Labels[]): ShownQueue[] {
  return WORKER_PRESET_NAMES.flatMap((preset) => {
    const { waiting, labels } = QUEUE_PRESETS[preset];
    const names = new Set(waiting.names.flatMap(seriesOf).map((series) => queueOf(series, labels)));
    return [...names].filter(Boolean).map((queue) => ({ preset, queue }));
  });
}

/** A pod that has served requests is no worker, as a service may show the queue that it only adds to. */
export const hasServed = ({ candidates }: { candidates: Candidate[] }) =>
  candidates.some(({ routed }) => routed.count > 0);
