/** What logic may know of a problem. Its reason is only a word for people. */
export type ProblemKind =
  /** The answer may still come, in time for the next read. */
  | 'late'
  /** There is an answer, without the metric. */
  | 'absent'
  /** There is no page where one was expected. */
  | 'unreachable'
  | 'malformed'
  | 'tooLarge'
  /** The fault is the policy's or the operator's, and no pod's. */
  | 'own'
  | 'other';

/** Every reason that is shown, so that none can be added without its kind. */
const KINDS = {
  NoReadyPods: 'other',
  PortUnknown: 'unreachable',
  ScrapeFailed: 'unreachable',
  ScrapeTimeout: 'late',
  PageTooLarge: 'tooLarge',
  PageMalformed: 'malformed',
  MetricNotFound: 'absent',
  NoMatchingSeries: 'absent',
  StackUnknown: 'absent',
  MatcherTooCostly: 'own',
  InternalError: 'own',
  CountersUnstable: 'other',
  RouteUnclear: 'other',
  QueueUnclear: 'other',
  JobsUncounted: 'other',
  BrokerNotShared: 'other',
  PrometheusNotConfigured: 'other',
  PrometheusUnavailable: 'other',
  PrometheusRejected: 'other',
  PartialAnswer: 'other',
  StaleData: 'other',
  InvalidAnswer: 'other',
  CustomQueriesDisabled: 'other',
} as const satisfies Record<string, ProblemKind>;

type ProblemReason = keyof typeof KINDS;

/** Why nothing could be read. The message names the cause and the cure. */
export interface Problem {
  reason: ProblemReason;
  message: string;
}

export const kindOf = ({ reason }: Problem): ProblemKind => KINDS[reason];

/** A failure to read. Its message goes into status, so it never quotes a page or an answer. */
export class ReadError extends Error {
  override name = 'ReadError';
  readonly reason: ProblemReason;
  /** The other side's own words, for a person at a terminal only. */
  readonly detail: string | undefined;

  constructor(reason: ProblemReason, message: string, detail?: string) {
    super(message);
    this.reason = reason;
    this.detail = detail;
  }

  get kind(): ProblemKind {
    return kindOf(this);
  }
}

export function noReadyPods(): ReadError {
  return new ReadError('NoReadyPods', 'The target has no ready pod to read.');
}

/** A word for an error from a socket or a library, whose message might quote what it was sent. */
export function errorCode(error: unknown): string {
  const { code, name } = (error ?? {}) as { code?: unknown; name?: unknown };
  return [code, name].find((word): word is string => typeof word === 'string' && /^\w{1,60}$/.test(word)) ?? 'unknown';
}

export function asReadError(error: unknown): ReadError {
  if (error instanceof ReadError) return error;
  return new ReadError('InternalError', `Reading the metrics failed unexpectedly (${errorCode(error)}).`);
}

export function problemReading(error: unknown): { kind: 'problem'; problem: Problem } {
  const { reason, message } = asReadError(error);
  return { kind: 'problem', problem: { reason, message } };
}
