import { familiesOf, PRESET_NAMES, PRESETS, type Preset } from '../../policy/presets.ts';
import { rankLatencyFamilies } from '../exposition/families.ts';
import { counterBeside } from '../failure-plan.ts';
import { Judge } from '../matchers.ts';
import { NO_PROBES } from '../probes.ts';
import { type Labels, seriesId } from '../selection.ts';
import { type Candidate, candidateOfFamily, candidateOfPreset, type Row } from './candidate.ts';
import { mayTimeRequests, timesServedRequests } from './timers.ts';
import { BACKLOG_GAUGES, queuesIn, type ShownQueue } from './workers.ts';

const MAX_NAMES = 20_000;
/** The count, the sum and a counter of a few dozen families. */
const MAX_WANTED = 96;

/** A gateway's preset is for the workloads behind it, and its own pod is read by name. */
const OF_PODS = PRESET_NAMES.filter((name) => !PRESETS[name].gateway);
export const KNOWN_FAMILIES = [...new Set(OF_PODS.flatMap((name) => familiesOf(PRESETS[name])))];

export const isSurveyed = (family: string) => KNOWN_FAMILIES.includes(family) || mayTimeRequests(family);

/** The first word of a family's name, unless that is only its protocol. */
const productOf = (family: string) => /^(?!http|g?rpc)[a-z]+/.exec(family)?.[0];

export interface Findings {
  candidates: Candidate[];
  queues: ShownQueue[];
  /** All the latency metrics, the likeliest to time inbound requests first. All are valid names. */
  latencyFamilies: string[];
  /** A collector or a cache shows the series, so their counts move only now and then. */
  areRelayed: boolean;
}

/** Gathers what a pod's metrics say of its stack. */
export class Survey {
  readonly #names = new Set<string>();
  readonly #families = new Set<string>();
  /** By the samples' name, and then by their labels. */
  readonly #samples = new Map<string, Map<string, { labels: Labels; value: number }>>();
  readonly #probes;

  constructor(probes = NO_PROBES) {
    this.#probes = probes;
  }

  /** The valid name of any metric. */
  addName(name: string, { isFamily = false } = {}): void {
    if (this.#names.size >= MAX_NAMES) return;
    this.#names.add(name);
    if (isFamily) this.#families.add(name);
    else if (name.endsWith('_sum')) this.#families.add(name.slice(0, -'_sum'.length));
  }

  /** Whether the samples of this name are of use. */
  wants(name: string): boolean {
    if (this.#samples.has(name)) return true;
    const family = /^(.*)_(count|sum)$/.exec(name)?.[1];
    const hasRoom = this.#samples.size < MAX_WANTED || KNOWN_FAMILIES.includes(family ?? '');
    const timesRequests = family ? isSurveyed(family) : name.endsWith('requests_total');
    const isWanted = (hasRoom && timesRequests) || BACKLOG_GAUGES.includes(name);
    if (isWanted) this.#samples.set(name, new Map());
    return isWanted;
  }

  addSample(name: string, labels: Labels, value: number): void {
    const samples = this.wants(name) ? this.#samples.get(name) : undefined;
    const id = seriesId(labels);
    if (value >= (samples?.get(id)?.value ?? 0)) samples?.set(id, { labels, value });
  }

  findings(): Findings {
    const rows = new Map([...this.#families].filter(isSurveyed).map((family) => [family, this.#rowsOf(family)]));
    const all = [...rows].flatMap(([family, own]) => this.#candidateOf(family, own) ?? []);
    // A preset knows which of its product's timers to read, so the others are no rivals.
    const known = all.flatMap(({ preset, family }) => (preset && productOf(family)) || []);
    const candidates = all.filter(({ preset, family }) => preset || !known.includes(productOf(family) ?? ''));
    const isCached = candidates.some(({ preset }) => preset && PRESETS[preset].isCached);
    const areRelayed = isCached || [...rows.values()].some((own) => own.some(({ labels }) => labels.job));
    const queues = queuesIn((name) => [...(this.#samples.get(name)?.values() ?? [])].map(({ labels }) => labels));
    return { candidates, queues, areRelayed, latencyFamilies: rankLatencyFamilies(this.#families) };
  }

  #candidateOf(family: string, rows: Row[]): Candidate | undefined {
    const fitting = OF_PODS.filter((name) => this.#fits(PRESETS[name], family, rows));
    const judge = new Judge();
    const isInbound = ({ inbound = [] }: Preset) => rows.some(({ labels }) => judge.meetsAll(inbound, labels));
    const preset = fitting.find((name) => isInbound(PRESETS[name])) ?? fitting[0];
    if (preset) return candidateOfPreset(preset, family, rows, this.#probes);
    const series = rows.map(({ labels }) => labels);
    if (!mayTimeRequests(family) || !timesServedRequests(family, series)) return undefined;
    const counted = [...(this.#samples.get(counterBeside(family) ?? '')?.values() ?? [])];
    return candidateOfFamily(family, rows, counted, this.#probes);
  }

  #fits(preset: Preset, family: string, rows: Row[]): boolean {
    if (!familiesOf(preset).includes(family)) return false;
    if (!preset.signature) return true;
    const { metrics, labels, unless } = preset.signature;
    const has = (pattern?: RegExp) => pattern !== undefined && [...this.#names].some((name) => pattern.test(name));
    const hasLabel = rows.some((row) => Object.keys(row.labels).some((label) => labels?.test(label)));
    return (hasLabel || has(metrics)) && !has(unless);
  }

  #rowsOf(family: string): Row[] {
    const [counts = [], sums] = [this.#samples.get(`${family}_count`), this.#samples.get(`${family}_sum`)];
    return [...counts].map(([id, { labels, value }]) => ({ labels, count: value, sum: sums?.get(id)?.value ?? 0 }));
  }
}
