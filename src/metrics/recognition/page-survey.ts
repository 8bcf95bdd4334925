import { LineScanner, MAX_PAGE_BYTES } from '../exposition/lines.ts';
import { MAX_SERIES } from '../exposition/page.ts';
import { eachMention } from '../exposition/sample-line.ts';
import type { Probes } from '../selection.ts';
import { type Findings, Survey } from './survey.ts';

const NAME_LINE =
  /^[ \t]*(?:#[ \t]*TYPE[ \t]+|\{")?([a-zA-Z_:][a-zA-Z0-9_:.]{0,199})(?:[ \t]+(histogram|summary)\b|["{ \t])/gm;

/** The work that all of one pod's pages may cost, in bytes. */
export const surveyAllowance = () => ({ left: 3 * MAX_PAGE_BYTES });

/** Surveys a page as it arrives. */
export class PageSurvey extends LineScanner {
  readonly #survey: Survey;
  #samples = 0;

  constructor(probes?: Probes, allowance = surveyAllowance()) {
    super(allowance);
    this.#survey = new Survey(probes);
  }

  end(): Findings {
    this.flush();
    return this.#survey.findings();
  }

  protected scan(lines: Buffer): void {
    const wanted = new Set<string>();
    let previous = '';
    for (const [, found = '', type] of lines.toString('latin1').matchAll(NAME_LINE)) {
      if (found === previous && !type) continue;
      previous = found;
      // A copy, since a slice of the page would keep all of it in memory.
      const name = Buffer.from(found).toString();
      this.#survey.addName(name, { isFamily: type !== undefined });
      if (this.#survey.wants(name)) wanted.add(name);
    }
    for (const name of wanted) {
      eachMention(Buffer.from(name), lines, (line) => {
        if (++this.#samples > 2 * MAX_SERIES) return false;
        if (line) this.#survey.addSample(name, line.labels(), line.read().value);
        return true;
      });
    }
  }
}
