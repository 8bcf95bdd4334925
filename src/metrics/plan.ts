import { type Matcher, type MetricsSpec, measuresOf, unitInName } from '../policy/metrics.ts';
import { FAILED_STATUS, type LatencyUnit, PRESETS, PROCESS_CPU, type Preset } from '../policy/presets.ts';

export const UNIT_SECONDS: Record<LatencyUnit, number> = { s: 1, ms: 1e-3, us: 1e-6, ns: 1e-9 };

/** Which series of a metric count, and which of those are failures. */
export interface Selection {
  /** A series must meet all of these. */
  matchers: Matcher[];
  /** It must meet none of these. */
  exclude: Matcher[];
  /** It is a failure if it meets every matcher of any one list. */
  failed: Matcher[][];
}

/** What to read, with the preset and the policy's overrides merged. Both sources work from this. */
export interface Plan {
  latency: Selection & { family: string; unitSeconds: number };
  errorCounter?: Selection & { name: string; includedInLatency: boolean };
  inFlight?: Selection & { add: string[]; subtract: string[]; waiting?: string; countsScrape: boolean };
  cpu?: { name: string; unitSeconds: number };
  /** The timer may miss the wait, which the time that a scrape takes would show. */
  timesScrapes: boolean;
}

export function presetOf({ preset }: MetricsSpec): Preset | undefined {
  return preset && PRESETS[preset];
}

export function planOf(metrics: MetricsSpec): Plan {
  const preset = presetOf(metrics);
  const family = metrics.latency?.name ?? preset?.family;
  const unit = metrics.latency?.unit ?? (metrics.latency?.name ? unitInName(metrics.latency.name) : preset?.unit);
  if (!family || !unit) throw new TypeError('metrics must name a preset, or a latency metric and its unit');
  const scope = {
    matchers: overrideMatchers(preset?.inbound ?? [], metrics.latency?.matchers),
    exclude: metrics.latency?.exclude ?? preset?.exclude ?? [],
  };
  const { failed, errorCounter } = planErrors(metrics, family, scope);
  return {
    latency: { family, unitSeconds: UNIT_SECONDS[unit], ...scope, failed },
    errorCounter,
    inFlight: planInFlight(metrics, scope),
    cpu: planCpu(preset, family),
    timesScrapes: measuresOf(metrics) === 'Auto',
  };
}

type Scope = Omit<Selection, 'failed'>;

function overrideMatchers(inherited: Matcher[], own: Matcher[] | undefined): Matcher[] {
  if (!own) return inherited;
  if (own.length === 0) return [];
  return [...inherited.filter(({ label }) => !own.some((matcher) => matcher.label === label)), ...own];
}

const anyOf = (matchers: Matcher[]) => matchers.map((matcher) => [matcher]);

function planErrors(metrics: MetricsSpec, family: string, scope: Scope) {
  const preset = presetOf(metrics);
  const { name = preset?.statusCounter, matchers, includedInLatency = true } = metrics.errors ?? {};
  const inherited = anyOf(preset?.failed ?? FAILED_STATUS);
  const rule = matchers ? [matchers].filter((all) => all.length > 0) : inherited;
  if (name === undefined || name === family || name === `${family}_count`) return { failed: rule };

  const selection =
    name === preset?.statusCounter
      ? { ...scope, failed: rule }
      : { matchers: matchers ?? [], exclude: [], failed: [[]] };
  // Where the latency series carry a status too, it still keeps the failures' latency out of the mean.
  return { failed: matchers?.length === 0 ? [] : inherited, errorCounter: { name, includedInLatency, ...selection } };
}

function planInFlight(metrics: MetricsSpec, scope: Scope): Plan['inFlight'] {
  if (metrics.inFlight) {
    const { name, matchers = [] } = metrics.inFlight;
    return { add: [name], subtract: [], countsScrape: false, matchers, exclude: [], failed: [] };
  }
  const gauges = presetOf(metrics)?.inFlight;
  if (!gauges) return undefined;
  const { add, subtract = [], waiting, countsScrape = false } = gauges;
  const exclude = countsScrape ? [] : scope.exclude;
  return { add, subtract, waiting, countsScrape, matchers: scope.matchers, exclude, failed: [] };
}

/** A proxy's CPU counter says nothing of the server behind it, so a proxy's family gets none. */
function planCpu(preset: Preset | undefined, family: string): Plan['cpu'] {
  const known = preset ?? Object.values(PRESETS).find((candidate) => candidate.family === family);
  const cpu = known ? known.cpu : PROCESS_CPU;
  return cpu && { name: cpu.name, unitSeconds: UNIT_SECONDS[cpu.unit] };
}
