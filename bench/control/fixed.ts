// The cases that were chosen by hand, and that the controller was tuned on.
import { Results } from '../live/results.ts';
import { listOf, loadNoisyTraces, loadTraces, noisyCases, ONE_THREAD, SERVICES } from './cases.ts';
import { chartOf } from './chart.ts';
import { runAll } from './jobs.ts';
import { SERVER_TRACES, SERVERS } from './servers.ts';
import { SITUATION_SERVICES, SITUATIONS } from './situations.ts';
import {
  casesTable,
  noisyTable,
  peersTable,
  serversTable,
  situationsTable,
  targetsTable,
  tuningRange,
} from './tables.ts';

const CHARTED = { traces: ['worldcup98-semifinal', 'crowd'], service: '100 ms × 4' };

export async function reportFixed(seed: number): Promise<string> {
  const services = listOf(SERVICES, seed);
  const cases = loadTraces().flatMap((trace) => services.map((service) => ({ ...trace, ...service })));
  const noisyInputs = loadNoisyTraces().flatMap((trace) =>
    services.flatMap((entry) => noisyCases(trace, entry.service).map((each) => ({ ...each, ...entry }))),
  );
  const plays = Object.keys(SITUATIONS).flatMap((situation) =>
    listOf(SITUATION_SERVICES, seed).map((entry) => ({ situation, ...entry })),
  );
  const serverCases = loadTraces()
    .filter(({ name }) => SERVER_TRACES.includes(name))
    .flatMap((trace) => listOf(SERVERS, seed).map((entry) => ({ ...trace, ...entry })));
  const servers = await runAll('server', serverCases);
  const incidents = await runAll('incidents', [...services, ...listOf(ONE_THREAD, seed)]);
  const situations = await runAll('situation', plays);
  const races = await runAll('race', cases);
  const noisy = await runAll('duel', noisyInputs);

  const report = [
    targetsTable({ races, incidents, situations, noisy, servers }),
    serversTable(servers),
    situationsTable(situations),
    casesTable(races),
    peersTable(races),
    tuningRange(races),
    noisyTable(noisy),
  ].join('\n\n');
  const results = new Results('control');
  const charted = races.find(
    ({ name, serviceName }) => CHARTED.traces.includes(name) && serviceName === CHARTED.service,
  );
  results.write('report.md', report);
  results.write('control.svg', chartOf(charted));
  results.writeCases({ races, incidents, situations, noisy, servers });
  return `${report}\n\nRecords and chart: ${results.folder}`;
}
