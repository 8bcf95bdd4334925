import type { PolicyStatus } from '../policy/status.ts';
import type { Step } from './loop.ts';
import { type Moment, momentOf } from './moment.ts';
import { openRecord, type ResizeRecord, recordStep } from './resizes.ts';
import { addMoment, openTally, settle, type Tally, totalsOf } from './totals.ts';

export type Entries = Pick<PolicyStatus, 'resizes' | 'totals'>;

/** The limit on the JSON of resizes and totals together. With the sizes in `history`, they stay within 6 kB. */
const MOST_BYTES = 5450;
/** A step may be this much later than its interval. After that, nobody knows what ran in between. */
const LATE_SECONDS = 30;

/** One policy's record of resizes and its totals. They grow in memory, and go out with each write of status. */
export class Ledger {
  #record: ResizeRecord;
  #tally: Tally;
  #moment: Moment | undefined;
  /** Until when that moment may be taken to last. */
  #due = 0;

  /** Every `now` is in Unix seconds. */
  constructor({ resizes, totals }: Entries, now: number) {
    this.#record = openRecord(resizes);
    this.#tally = openTally(totals, now);
  }

  see(step: Step, now: number, intervalSeconds: number): void {
    const time = Math.floor(now);
    if (this.#moment && time <= this.#due) this.#tally = addMoment(this.#tally, this.#moment, time);
    this.#moment = momentOf(step, this.#moment, time, step.status.learned?.startupSeconds);
    this.#due = time + intervalSeconds + LATE_SECONDS;
    this.#record = recordStep(this.#record, step, time);
  }

  entries(now: number): Entries {
    const { resizes } = this.#record;
    const room = MOST_BYTES - JSON.stringify(resizes).length;
    this.#tally = settle(this.#tally, now, room);
    const totals = totalsOf(this.#tally, now, room);
    return { resizes: resizes.length > 0 ? resizes : undefined, totals: totals.periods ? totals : undefined };
  }
}
