import type { Matcher } from '../policy/metrics.ts';
import type { Repeats } from '../policy/presets/preset.ts';

export type Labels = Readonly<Record<string, string | undefined>>;

/** The same for the same labels, in whatever order. */
export const seriesId = (labels: Labels) => JSON.stringify(labels, Object.keys(labels).sort());

/** What the pods' own specs say of the requests that only check on them. */
export interface Probes {
  /** Without their outer slashes. */
  paths: string[];
  /** The most that one pod gets. */
  perSecond: number;
}

/** Which series of a metric count. */
export interface Scope {
  /** A series must meet all of these. */
  matchers: Matcher[];
  /** It must meet none of these. */
  exclude: Matcher[];
  probes?: Probes;
  /** Each value of this label counts the same requests again. */
  repeatedBy?: string;
  repeats?: Repeats;
}

/** Which of those are failures. */
export interface Selection extends Scope {
  /** A series is a failure if it meets every matcher of any one list. */
  failed: Matcher[][];
  /** Likewise for a series that shows that failures would be seen. */
  showsOutcome?: Matcher[][];
  /** For one that has an outcome, in known words or not; and for one whose outcome says nothing of its failures. */
  hasOutcome?: Matcher[][];
  hidesOutcome?: Matcher[][];
}
