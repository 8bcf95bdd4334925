import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import parseWholePage from 'parse-prometheus-text-format';
import { PageReader } from '../../src/metrics/exposition/page.ts';
import { WantedSamples } from '../../src/metrics/exposition/wanted.ts';
import { planOf } from '../../src/metrics/read-plan.ts';
import { metricsSchema } from '../../src/policy/metrics.ts';
import { markdownTable } from '../../src/report/table.ts';
import { sharedPath } from '../../test/support/shared.ts';

const TARGET_MB_PER_SECOND = 200;
const ROUNDS = 5;
const ROUND_SECONDS = 0.1;
const CALLS_PER_CHECK = 10;
/** A socket delivers at most this much at a time. */
const CHUNK_BYTES = 65_536;

/** Each captured page with the first family that its totals name, or else one generated page. */
function cases() {
  const folder = sharedPath('expositions');
  if (!folder) return [generatedCase()];
  const totals = JSON.parse(readFileSync(join(folder, 'totals.json'), 'utf8'));
  return [...Map.groupBy(totals, ({ file }) => file).values()].map(([row]) => ({
    ...row,
    page: readFileSync(join(folder, row.file)),
  }));
}

function generatedCase() {
  const histogram = (name: string, route: number) => [
    ...Array.from({ length: 12 }, (_, bound) => `${name}_bucket{route="/${route}",le="${bound}"} 7`),
    `${name}_sum{route="/${route}"} 1.5`,
    `${name}_count{route="/${route}"} 7`,
  ];
  const lines = Array.from({ length: 100 }, (_, n) => histogram(`family_${Math.floor(n / 10)}_seconds`, n % 10));
  const page = Buffer.from(`${lines.flat().join('\n')}\n`);
  return { file: 'generated', family: 'family_5_seconds', unit: 's', matchers: [], count: 70, page };
}

function cpuSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

/** The median CPU seconds that one call takes, garbage collection included, after a round to warm up. */
function time(work: () => unknown): number {
  const rounds = Array.from({ length: ROUNDS + 1 }, () => {
    const start = cpuSeconds();
    let calls = 0;
    for (; calls % CALLS_PER_CHECK > 0 || cpuSeconds() - start < ROUND_SECONDS; calls++) work();
    return (cpuSeconds() - start) / calls;
  });
  return rounds.slice(1).sort((a, b) => a - b)[ROUNDS >> 1];
}

function measure({ file, family, unit, matchers, count, page }) {
  const plan = planOf(metricsSchema.parse({ latency: { name: family, unit, matchers } }));
  const scrape = (wanted: WantedSamples, collectNames: boolean) => {
    wanted.renewAllowance();
    const reader = new PageReader(wanted, { collectNames });
    for (let at = 0; at < page.length; at += CHUNK_BYTES) reader.write(page.subarray(at, at + CHUNK_BYTES));
    return reader.end();
  };
  const known = new WantedSamples(plan);
  // A counter beside the timer counts the same requests again.
  const timed = [...scrape(known, true).series.values()].filter(({ role }) => role === 'served' || role === 'failed');
  const read = timed.reduce((total, series) => total + series.count, 0);
  if (read !== count) throw new Error(`${file}: read ${read} requests, not ${count}`);
  return {
    file,
    bytes: page.length,
    steady: time(() => scrape(known, false)),
    first: time(() => scrape(new WantedSamples(plan), true)),
    baseline: timeBaseline(page),
  };
}

function timeBaseline(page: Buffer): number | undefined {
  try {
    return time(() => parseWholePage(page.toString()));
  } catch {
    return undefined;
  }
}

const results = cases().map(measure);
const speed = (bytes: number, seconds?: number) => (seconds ? (bytes / seconds / 1e6).toFixed(0) : 'rejects it');
const rows = results.map(({ file, bytes, steady, first, baseline }) => [
  file.replace('.txt', ''),
  (bytes / 1000).toFixed(0),
  ...[steady, first, baseline].map((seconds) => speed(bytes, seconds)),
  baseline ? `${(baseline / steady).toFixed(0)}×` : '',
]);
const header = ['Page', 'kB', 'MB/s', 'First scrape, MB/s', 'parse-prometheus-text-format, MB/s', 'Ratio'];
console.log(markdownTable({ header, rows }));

const slowest = Math.min(...results.map(({ bytes, steady }) => bytes / steady / 1e6));
console.log(`\nThe slowest page is read at ${slowest.toFixed(0)} MB/s; the target is ${TARGET_MB_PER_SECOND}.`);
if (slowest < TARGET_MB_PER_SECOND) process.exitCode = 1;
