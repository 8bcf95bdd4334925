import type { History } from './history.ts';
import { evenSample } from './statistics.ts';

/** Controller steps that run in a few seconds: a week at one a minute, or 3 days if the file was slow to read. */
const STEP_BUDGET = { usual: 10_200, manyRows: 4400 };
const MANY_ROWS = 250_000;
const WIDER_STEPS = [10, 15, 30, 60];
const DAY = 86_400;
/** A day on which the clocks go back. */
const LONGEST_ROW_SECONDS = DAY + 3600;
/** Across a longer gap the load may be anything, so the replay starts afresh. */
export const LONG_GAP_SECONDS = 600;

/** Rows from `from` up to but not including `to`. */
export interface Stretch {
  from: number;
  to: number;
}

export interface Schedule {
  stepSeconds: number;
  stretches: Stretch[];
  /** Only some days are replayed. */
  sampled: boolean;
}

/**
 * What to replay within a budget of steps: everything at the policy's interval, else everything in steps of up to a
 * minute, else whole days spread over the history. Longer steps would no longer show how the controller behaves.
 */
export function scheduleReplay(history: History, intervalSeconds: number, stepBudget?: number): Schedule {
  const budget = stepBudget ?? STEP_BUDGET[history.spans.length > MANY_ROWS ? 'manyRows' : 'usual'];
  if (history.spans.some((span) => span > LONGEST_ROW_SECONDS)) {
    throw new Error('Rows more than a day apart cannot be replayed. Check the unit of time, or export a finer step.');
  }
  const seconds = history.spans.reduce((sum, span) => sum + span, 0);
  const steps = [intervalSeconds, ...WIDER_STEPS.filter((step) => step > intervalSeconds)];
  const fitting = steps.find((step) => seconds / step <= budget);
  if (fitting) return { stepSeconds: fitting, stretches: split(history, Infinity), sampled: false };
  const stepSeconds = Math.max(...steps);
  const days = split(history, DAY);
  const affordable = Math.max(1, Math.floor((days.length * budget * stepSeconds) / seconds));
  return { stepSeconds, stretches: evenSample(days, affordable), sampled: affordable < days.length };
}

export const gapAfter = ({ seconds, spans }: History, row: number) =>
  (seconds[row + 1] ?? Infinity) - (seconds[row] ?? 0) - (spans[row] ?? 0);

function split(history: History, longest: number): Stretch[] {
  const stretches: Stretch[] = [];
  let from = 0;
  let length = 0;
  history.spans.forEach((span, row) => {
    length += span;
    if (length < longest && gapAfter(history, row) <= LONG_GAP_SECONDS) return;
    stretches.push({ from, to: row + 1 });
    [from, length] = [row + 1, 0];
  });
  return stretches;
}
