// Runs before each file of tests, where no time limit applies.
import { ensureBinaries, whyNoCluster } from './binaries.ts';

if (process.env.CI || !whyNoCluster()) await ensureBinaries();
