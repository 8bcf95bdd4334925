import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** A folder for one run's records and charts. Git ignores bench/results/. */
export class Results {
  readonly folder: string;

  /** Opens `folder`, or else makes a new one named after the benchmark and the time. */
  constructor(benchmark: string, folder?: string) {
    const stamp = new Date().toISOString().slice(0, 19).replace(/\D/g, '');
    this.folder = folder ?? fileURLToPath(new URL(`../results/${benchmark}-${stamp}`, import.meta.url));
    mkdirSync(this.folder, { recursive: true });
  }

  path(name: string): string {
    return join(this.folder, name);
  }

  write(name: string, content: string): void {
    writeFileSync(this.path(name), content);
  }

  /** JSON writes NaN as null, which would count as 0. */
  read(name: string) {
    return JSON.parse(readFileSync(this.path(name), 'utf8'), (_, value) => value ?? Number.NaN);
  }
}

export const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);
export const mean = (values: number[]) => sum(values) / values.length;
export const geometricMean = (values: number[]) => Math.exp(mean(values.map(Math.log)));
export const percent = (share: number, digits = 0) => (Number.isNaN(share) ? '–' : `${(100 * share).toFixed(digits)}%`);
export const milliseconds = (seconds: number) => `${Math.round(seconds * 1000)} ms`;
