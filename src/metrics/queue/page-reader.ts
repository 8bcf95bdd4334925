import { LineScanner, readAllowance, STEP_COST } from '../exposition/lines.ts';
import { MAX_SERIES, tooManySeries } from '../exposition/page.ts';
import { eachMention } from '../exposition/sample-line.ts';
import type { JobSample } from './pages.ts';
import { type QueuePlan, wantedBy } from './plan.ts';

/** Takes a queue's samples from a worker's page as it arrives. */
export class JobPageReader extends LineScanner {
  readonly #names: string[];
  /** By series, as a page that joins several queues' texts may repeat one. */
  readonly #samples = new Map<string, JobSample>();

  constructor(plan: QueuePlan, allowance = readAllowance()) {
    super(allowance);
    this.#names = [...new Set(wantedBy(plan).flatMap(({ names }) => names))];
  }

  end(): JobSample[] {
    this.flush();
    return [...this.#samples.values()];
  }

  protected scan(lines: Buffer): void {
    for (const name of this.#names) {
      eachMention(Buffer.from(name), lines, (line) => {
        // Decoding a line's labels costs several times what parsing it does.
        this.spend(4 * STEP_COST);
        if (!line) return true;
        const [labels, { id, value }] = [line.labels(), line.read()];
        if (this.#samples.set(`${name} ${id}`, { name, labels, value }).size > MAX_SERIES) throw tooManySeries();
        return true;
      });
    }
  }
}
