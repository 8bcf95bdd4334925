import type { Matcher } from '../metrics-matchers.ts';

export type LatencyUnit = 's' | 'ms' | 'us' | 'ns';

/** A matcher, or several that must all hold. */
export type Rule = Matcher | Matcher[];

/** All that is known of one stack's request metrics. */
export interface Preset {
  family: string;
  /** The same family, as other exporters spell it. */
  aliases?: string[];
  unit: LatencyUnit;
  signature?: Signature;
  /** The timer is known to start before the request waits for a server. Where it is not, that is found out. */
  timesTheWait?: boolean;
  /** A process serves all its requests on one thread, so it can use one core. */
  oneThread?: boolean;
  /** Workers that share a registry leave the process's CPU off the page, which shows that there are several. */
  workersHideCpu?: boolean;
  /** Requests run together in a batch, and slow each other. */
  batches?: boolean;
  /** The series that are the workload's inbound requests. */
  inbound?: Matcher[];
  /** What to try when the family has series, and none is inbound. */
  otherwise?: string;
  /** Each value of this label times the same requests again. */
  repeatedBy?: string;
  repeats?: Repeats;
  /** The page is rebuilt on a timer, so its counts stand still between times, as a collector's do. */
  isCached?: boolean;
  /** Probes and scrapes: a series that meets any of these is left out. */
  exclude?: Matcher[];
  /** A request failed if its series meets any of these. Defaults to `ANY_FAILURE`. */
  failed?: Rule[];
  /** A failure is timed twice, so only `statusCounter` tells how many requests succeeded. */
  timesFailuresTwice?: boolean;
  /** A counter of all requests by their outcome, where the latency family does not show it. */
  statusCounter?: string;
  /** A counter of requests that were given up on. Some of them may be in `statusCounter` as failures too. */
  cancelledCounter?: { name: string; matchers?: Matcher[] };
  /** A counter of failures that no other metric counts. */
  untimedCounter?: { name: string; matchers?: Matcher[] };
  /**
   * Where no label keeps the pod's own calls out of the timer, these counters show whether it has any: `made` counts
   * calls that may be in it, and `delivered` requests that are known to be served.
   */
  ownCalls?: Partial<Record<'made' | 'delivered', { names: string[]; matchers?: Matcher[] }>>;
  inFlight?: {
    add: string[];
    subtract?: string[];
    /** A gauge of the requests that wait for a server, which are added too. */
    waiting?: string;
    /** Where the gauges show the same requests more than once. */
    matchers?: Matcher[];
    /** The scrape is itself one of the requests counted. */
    countsScrape?: boolean;
  };
  /** The CPU counter of the process that does the work. */
  cpu?: { name: string; unit: LatencyUnit };
  /** The page comes from a proxy in the pod, so the pod's annotations may describe another page. */
  sidecar?: boolean;
  /** A port that only serves metrics, whether or not the pod declares it. */
  port?: number;
  /** The application's usual port, tried when the pod leaves the choice open. */
  usualPort?: number;
  path?: string;
  /** The series live on a gateway's pods. */
  gateway?: Gateway;
}

/** The values of `repeatedBy` that do not count each request exactly once. */
export interface Repeats {
  /** These count different requests, so they are added up. */
  partial: string[];
  /** These may count one request several times, so they are read only where no other value has requests. */
  inflated: string[];
}

/** What tells a stack from others that use its family's name. One of `metrics` and `labels` is enough. */
export interface Signature {
  /** Matches the name of some metric on the page. */
  metrics?: RegExp;
  /** Matches the name of some label of the family. */
  labels?: RegExp;
  /** Matches a metric that rules the stack out. */
  unless?: RegExp;
}

/** How a gateway's series say whose requests they are: by a namespace and a Service, or by one name made of both. */
export type Gateway = {
  label: string;
  /** Why no series counts a request that meets no pod, if none does. */
  cannotWake?: string;
} & ({ namespaceLabel: string; where?: Matcher[]; names?: undefined } | { names: GatewayNames });

export interface GatewayNames {
  /** What stands between the namespace and the Service. */
  separator: string;
  /** Patterns for what may stand before and after them. */
  forms: { before: string; after: string }[];
  /** The names are those of a route's rules, which may lead to different Services. */
  areRules?: boolean;
}

export const is = (label: string, value: string): Matcher => ({ label, op: '=', value });
export const like = (label: string, value: string): Matcher => ({ label, op: '=~', value });
export const unlike = (label: string, value: string): Matcher => ({ label, op: '!~', value });
export const has = (label: string): Matcher => ({ label, op: '!=', value: '' });
