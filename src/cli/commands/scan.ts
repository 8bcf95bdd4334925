import { type Command, Option } from 'commander';
import type { ScanFlags } from '../cluster/scan.ts';
import { addClusterFlags } from '../flags/cluster.ts';
import { addOutputFlags } from '../flags/output.ts';
import { addServerFlags } from '../flags/prometheus.ts';
import { examples } from '../help.ts';
import { durationOption, positiveDuration } from '../options.ts';

export function register(program: Command): void {
  const command = program
    .command('scan')
    .summary('show what each workload of a cluster would gain')
    .description(
      'Samples the pods of each Deployment and StatefulSet, and says what a policy would make of them. ' +
        'It needs nothing installed, and only reads. Ctrl-C prints what it has.',
    )
    .addOption(new Option('-A, --all-namespaces', 'scan every namespace').conflicts('namespace'))
    .option('-l, --selector <labels>', 'only the workloads with these labels')
    .addOption(durationOption('--duration', 'how long to sample', '1m', positiveDuration))
    .option('--policies <folder>', 'write a Recommend policy for each workload that has none');
  addServerFlags(command.optionsGroup('Prometheus, to replay the past as well:')).addOption(
    durationOption('--since', 'how far back to go', '3d', positiveDuration),
  );
  addOutputFlags(addClusterFlags(command))
    .addHelpText('after', examples('scan -A', 'scan -n shop --prometheus http://localhost:9090 --html scan.html'))
    .action(async (flags: ScanFlags) => (await import('../cluster/scan.ts')).scan(flags));
}
