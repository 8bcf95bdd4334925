import { defineConfig } from 'vitest/config';
import { SkipReporter } from './test/support/skip-reporter.ts';

// Tests that drive real processes run one file at a time, so that they do not starve each other.
const realProcesses = { fileParallelism: false, testTimeout: 300_000, hookTimeout: 300_000 };

export default defineConfig({
  test: {
    reporters: ['default', new SkipReporter()],
    // The suites run one after another, each whatever became of the last.
    projects: [
      {
        test: {
          name: 'unit',
          sequence: { groupOrder: 1 },
          include: ['test/unit/**/*.test.ts'],
          isolate: false,
          testTimeout: 60_000,
        },
      },
      {
        test: { name: 'system', sequence: { groupOrder: 2 }, include: ['test/system/**/*.test.ts'], ...realProcesses },
      },
      {
        test: {
          name: 'cluster',
          sequence: { groupOrder: 3 },
          include: ['test/cluster/**/*.test.ts'],
          maxConcurrency: 20,
          globalSetup: 'test/cluster/support/global-setup.ts',
          setupFiles: 'test/cluster/support/await-binaries.ts',
          ...realProcesses,
        },
      },
      {
        test: {
          name: 'node',
          sequence: { groupOrder: 4 },
          include: ['test/node/**/*.test.ts'],
          globalSetup: 'test/node/support/global-setup.ts',
          ...realProcesses,
        },
      },
    ],
  },
});
