import type { Suspect } from '../learn/suspicion.ts';

/** The one wish of a step, before any limit. */
export interface Want {
  /** Unset where the need is not known. The present size then stands. */
  pods?: number;
  source:
    | ('model' | 'trial' | 'backOff' | 'stuck' | 'outage' | 'baseline' | 'idle' | 'fallback')
    | ('sleep' | 'asleep' | 'call' | 'noWaker')
    | ('comingUp' | 'awaitingSample' | 'noData' | 'noModel' | 'unreadable');
  /** The part of the size that is wanted whatever another autoscaler keeps. */
  least?: number;
}

/** Why a limit stands. docs/controller.md has them in order. Those with no figures here find them in the step's findings. */
export type Why =
  | { rule: 'Region' | 'CarefulStep' | 'Forecast' }
  | { rule: 'NoAnswers' | 'NoReadyPods' | 'RollingOut' | 'WorkUnseen' | 'BaselineUnreadable' }
  | {
      rule:
        | 'Borrowing'
        | 'Baseline'
        | 'Throttling'
        | 'HpaPace'
        | 'ScaleUp'
        | 'ScaleDown'
        | 'TheirScaleUp'
        | 'TheirPause';
    }
  | { rule: 'OutOfBounds' | 'MinReplicas' | 'MaxReplicas' | 'TheirMaximum' | 'Schedule' | 'LastWish' }
  | { rule: 'Retry' | 'LateSample' | 'BusyWorkers' | 'Partitions' }
  | { rule: 'HalfHourPeak'; recurs: boolean }
  | { rule: 'Unavailable'; missing: number }
  | { rule: 'SuspectTimer'; suspect: Suspect }
  | { rule: 'Ceiling'; load: number; rate: number }
  | { rule: 'Coverage' | 'Failures'; share: number }
  | { rule: 'UnbrokenData'; read: number; needed: number }
  | { rule: 'RoughReading'; doubt: string }
  | { rule: 'Stabilization'; peak: number; secondsAgo: number };

export type Limit = Why & {
  kind: 'floor' | 'ceiling';
  pods: number;
  /** It only sets the pace, or lasts for this step, so `behavior` does not remember it as a need. */
  isPassing?: boolean;
  /** It holds pods because the data is in doubt. */
  isDoubt?: boolean;
  isMaximum?: boolean;
};

export const atLeast = (pods: number, why: Why): Limit => ({ ...why, kind: 'floor', pods });
export const atMost = (pods: number, why: Why): Limit => ({ ...why, kind: 'ceiling', pods });

export interface Resolution {
  pods: number;
  want: Want;
  limits: Limit[];
  /** The last limit that moved the size. */
  binding?: Limit;
  /** The floor that asked for more pods, where a ceiling then bound. */
  overruled?: Limit;
}

/** Starts from the wish and applies each limit in turn, so that a later one wins. */
export function resolve(present: number, want: Want, limits: Limit[]): Resolution {
  let pods = want.pods ?? present;
  let [binding, floor]: (Limit | undefined)[] = [];
  for (const limit of limits) {
    if (limit.kind === 'floor' ? pods >= limit.pods : pods <= limit.pods) continue;
    [pods, binding] = [limit.pods, limit];
    if (limit.kind === 'floor') floor = limit;
  }
  return { pods, want, limits, binding, overruled: floor === binding ? undefined : floor };
}
