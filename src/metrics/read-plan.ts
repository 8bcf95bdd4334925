import { type Matcher, type MetricsSpec, measuresOf, readsQueue, unitInName } from '../policy/metrics.ts';
import { withDottedLabels } from '../policy/presets/dotted-labels.ts';
import { PROCESS_CPU } from '../policy/presets/frameworks.ts';
import { UPGRADES } from '../policy/presets/outcomes.ts';
import {
  familiesOf,
  type LatencyUnit,
  PRESET_NAMES,
  PRESETS,
  type Preset,
  presetOfFamily,
  spellingsOf,
} from '../policy/presets.ts';
import { type FailurePlan, ownCallCounters, planFailures } from './failure-plan.ts';
import { NO_PROBES } from './probes.ts';
import type { Scope, Selection } from './selection.ts';

export const UNIT_SECONDS: Record<LatencyUnit, number> = { s: 1, ms: 1e-3, us: 1e-6, ns: 1e-9 };

/** What to read, with the preset and the policy's overrides merged. Both sources work from this. */
export interface ReadPlan extends Pick<FailurePlan, 'counters' | 'unseenFailures'> {
  /** `families` has `family`, and any other spelling of it. */
  latency: Selection & { family: string; families: string[]; unitSeconds: number };
  inFlight?: Selection & { add: string[]; subtract: string[]; waiting: string[]; countsScrape: boolean };
  cpu?: { name: string; unitSeconds: number };
  /** The timer may miss the wait, which the time that a scrape takes would show. */
  timesScrapes: boolean;
  preset?: Preset;
}

/** Two instrumentations may each time every request, as a framework's and its HTTP server's do. */
const SCOPE_LABEL = 'otel_scope_name';

export function presetOf({ preset }: Pick<MetricsSpec, 'preset'>): Preset | undefined {
  return preset && PRESETS[preset];
}

/** The preset by which a policy's series are read: its own, or the one that its family needs. */
export function presetForReading(metrics: MetricsSpec): Preset | undefined {
  const name = metrics.latency?.name;
  const preset = presetOf(metrics) ?? presetOfFamily(name);
  // Whatever kept the dots in a metric's name has most likely kept them in its labels.
  return preset && name?.includes('.') ? withDottedLabels(preset) : preset;
}

export function planOf(metrics: MetricsSpec, probes = NO_PROBES): ReadPlan {
  const { name, matchers, exclude } = metrics.latency ?? {};
  const preset = presetForReading(metrics);
  const families = name ? [name] : preset ? familiesOf(preset) : [];
  const [family] = families;
  const unit = metrics.latency?.unit ?? (name ? unitInName(name) : preset?.unit);
  if (readsQueue(metrics)) throw new TypeError('these metrics are of queue workers, which have no latency to read');
  if (!family || !unit) throw new TypeError('metrics must name a preset, or a latency metric and its unit');
  const scope: Scope = {
    matchers: overrideMatchers(preset?.inbound ?? [], matchers),
    exclude: exclude ?? preset?.exclude ?? [],
    probes: exclude?.length === 0 ? undefined : probes,
    repeatedBy: preset?.repeatedBy ?? SCOPE_LABEL,
    repeats: preset?.repeats,
  };
  const { latency, counters, unseenFailures } = planFailures(preset, metrics.errors, family, scope);
  const upgrades = exclude?.length === 0 ? [] : upgradesAmong(preset?.failed?.flat());
  return {
    latency: {
      ...{ family, families, unitSeconds: UNIT_SECONDS[unit] },
      ...{ ...scope, ...latency, exclude: [...scope.exclude, ...upgrades] },
    },
    // A policy that picks its own series is taken at its word.
    counters: preset && !(matchers ?? exclude) ? [...counters, ...ownCallCounters(preset, scope)] : counters,
    unseenFailures,
    inFlight: planInFlight(metrics, preset, scope),
    cpu: planCpu(preset, family),
    timesScrapes: measuresOf(metrics) === 'Auto',
    preset,
  };
}

export const describeUnmatched = ({ latency, preset }: ReadPlan) =>
  `no series of ${latency.family} meets the matchers; ${preset?.otherwise ?? 'check latency.matchers'}`;

function overrideMatchers(inherited: Matcher[], own: Matcher[] | undefined): Matcher[] {
  if (!own) return inherited;
  if (own.length === 0) return [];
  return [...inherited.filter(({ label }) => !own.some((matcher) => matcher.label === label)), ...own];
}

/** A preset's rule for failures shows which label has its status. */
function upgradesAmong(failed: Matcher[] | undefined): Matcher[] {
  return UPGRADES.filter(({ label }) => failed?.some((matcher) => matcher.label === label) ?? true);
}

function planInFlight(metrics: MetricsSpec, preset: Preset | undefined, scope: Scope): ReadPlan['inFlight'] {
  if (metrics.inFlight) {
    const { name, matchers = [] } = metrics.inFlight;
    return { add: [name], subtract: [], waiting: [], countsScrape: false, matchers, exclude: [], failed: [] };
  }
  const gauges = preset?.inFlight;
  if (!gauges) return undefined;
  const { add, subtract = [], waiting, matchers = [], countsScrape = false } = gauges;
  const exclude = countsScrape ? [] : scope.exclude;
  const names = { add: add.flatMap(spellingsOf), subtract, waiting: waiting ? spellingsOf(waiting) : [] };
  return { ...names, countsScrape, matchers: [...scope.matchers, ...matchers], exclude, failed: [] };
}

/** A proxy's CPU counter says nothing of the server behind it, so a proxy's family gets none. */
function planCpu(preset: Preset | undefined, family: string): ReadPlan['cpu'] {
  const known = preset ?? PRESET_NAMES.map((name) => PRESETS[name]).find((candidate) => candidate.family === family);
  const cpu = known ? known.cpu : PROCESS_CPU;
  return cpu && { name: cpu.name, unitSeconds: UNIT_SECONDS[cpu.unit] };
}
