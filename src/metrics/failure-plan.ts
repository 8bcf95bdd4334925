import type { MetricsSpec } from '../policy/metrics.ts';
import { ANY_FAILURE, ANY_OUTCOME, GRPC_ROUTE, KNOWN_SUCCESS } from '../policy/presets/outcomes.ts';
import { has, type Rule } from '../policy/presets/preset.ts';
import { type Preset, spellingsOf } from '../policy/presets.ts';
import type { Scope, Selection } from './selection.ts';
import type { ReadProblem } from './source.ts';

/** A counter beside the latency family. */
export interface Counter extends Selection {
  /** It has one of these names. */
  names: string[];
  /**
   * `status` counts failures that may be timed too, and perhaps successes. `cancelled` counts failures that may be
   * in either of those. `untimed` counts failures that are nowhere else. For `made` and `delivered`, see `Preset.ownCalls`.
   */
  kind: 'status' | 'cancelled' | 'untimed' | 'made' | 'delivered';
  /** The policy named it, so the name may be wrong. */
  isNamed?: boolean;
}

/** Where failures are to be found. */
export interface FailurePlan {
  latency: Pick<Selection, 'failed' | 'showsOutcome' | 'hasOutcome' | 'hidesOutcome'>;
  counters: Counter[];
  /** The warning to give while there are requests, and no series has shown an outcome. */
  unseenFailures?: ReadProblem;
}

/** Where a query to Prometheus marks the series of gRPC methods, since grouping by every route would swell the answer. */
export const GRPC_LABEL = 'kneescaler_grpc';

const anyOf = (rules: Rule[]) => rules.map((rule) => [rule].flat());
const labelsIn = (rules: Rule[]) => anyOf(rules.flat().map(({ label }) => has(label)));
const EVERY_SERIES = [[]];
const UNKNOWN_LIBRARY = {
  failed: anyOf(ANY_FAILURE),
  showsOutcome: anyOf(KNOWN_SUCCESS),
  hasOutcome: anyOf(ANY_OUTCOME),
};

/** Many libraries time `x_request_duration_seconds` with no status, and count `x_requests_total` by it. */
export function counterBeside(family: string): string | undefined {
  return /^(.*request)s?_(duration|latency)/.exec(family)?.[1]?.concat('s_total');
}

export function planFailures(
  preset: Preset | undefined,
  errors: MetricsSpec['errors'],
  family: string,
  scope: Scope,
): FailurePlan {
  const { name = preset?.statusCounter, matchers, includedInLatency = true } = errors ?? {};
  const usual = preset?.failed
    ? { failed: anyOf(preset.failed), showsOutcome: labelsIn(preset.failed) }
    : UNKNOWN_LIBRARY;
  const isOwnFamily = name === undefined || name === family || name === `${family}_count`;

  if (!isOwnFamily && name !== preset?.statusCounter) {
    const counter: Counter = {
      // OpenMetrics declares a counter without the _total that its samples have.
      names: name.endsWith('_total') ? [name] : [name, `${name}_total`],
      kind: includedInLatency ? 'status' : 'untimed',
      isNamed: true,
      ...{ matchers: matchers ?? [], exclude: [], failed: EVERY_SERIES, showsOutcome: EVERY_SERIES },
    };
    // Where the latency series carry a status too, it still keeps the failures' latency out of the mean.
    const latency = { failed: matchers?.length === 0 ? [] : usual.failed, showsOutcome: [] };
    const unseenFailures = unseen(`No pod has shown the counter ${name}`, 'check errors.name');
    return { latency, counters: [counter], unseenFailures };
  }
  if (matchers?.length === 0) return { latency: { failed: [] }, counters: [] };

  const mayCarryGrpc = family.startsWith('http_server_request_duration');
  const hidesOutcome = mayCarryGrpc ? anyOf([GRPC_ROUTE, has(GRPC_LABEL)]) : undefined;
  const rule = matchers ? { failed: [matchers], showsOutcome: labelsIn(matchers) } : { ...usual, hidesOutcome };
  const kind = includedInLatency ? 'status' : 'untimed';
  // A policy's exclusions are in the timer's labels, which another counter may lack.
  const beside = preset || errors || scope.exclude.length > 0 ? undefined : counterBeside(family);
  const counter = isOwnFamily ? beside : name;
  const status: Counter[] = counter ? [{ names: spellingsOf(counter), kind, ...scope, ...rule }] : [];
  const unseenFailures = matchers
    ? unseen('No series has shown a label that errors.matchers tests', 'check the labels')
    : unseen(`The series of ${name ?? family} do not all show how a request ended`, 'set metrics.errors');
  return {
    // A policy's matchers describe the counter, where there is one.
    latency: matchers && !isOwnFamily ? { failed: [], showsOutcome: [] } : rule,
    counters: [...status, ...(preset && !errors ? otherCounters(preset, scope) : [])],
    unseenFailures: rule.failed.length > 0 ? unseenFailures : undefined,
  };
}

function otherCounters({ cancelledCounter, untimedCounter }: Preset, scope: Scope): Counter[] {
  const counters: Counter[] = [];
  if (cancelledCounter) {
    const matchers = [...scope.matchers, ...(cancelledCounter.matchers ?? [])];
    counters.push({ names: [cancelledCounter.name], kind: 'cancelled', ...scope, matchers, failed: EVERY_SERIES });
  }
  if (untimedCounter) {
    const { name, matchers = [] } = untimedCounter;
    counters.push({ names: spellingsOf(name), kind: 'untimed', ...scope, failed: [matchers] });
  }
  return counters;
}

export function ownCallCounters({ ownCalls = {} }: Preset, { matchers: inbound }: Scope): Counter[] {
  return (['made', 'delivered'] as const).flatMap((kind) => {
    const { names, matchers = [] } = ownCalls[kind] ?? {};
    return names ? { names, kind, matchers: [...inbound, ...matchers], exclude: [], failed: EVERY_SERIES } : [];
  });
}

function unseen(fact: string, cure: string): ReadProblem {
  return { reason: 'FailuresUnseen', message: `${fact}, so refusals would count as fast successes; ${cure}.` };
}
