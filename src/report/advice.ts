import type { Advice, SizedFleet } from '../advice/advice.ts';
import { formatCores, formatNumber, formatRate } from '../control/wording.ts';
import { formatChange, formatFigure, formatLatency, NO_FIGURE } from './figures.ts';
import type { Section } from './report.ts';

/** As a manifest has it: `250m`, `1.5`. */
const formatCpu = (cores: number) => (cores < 1 ? `${Math.round(1000 * cores)}m` : formatNumber(cores));

const formatLimit = ({ limit }: SizedFleet) => (limit ? formatCpu(limit) : 'none');

const formatMemory = (bytes: number) =>
  Math.abs(bytes) < 2 ** 30 ? `${formatNumber(bytes / 2 ** 20)} MiB` : `${formatNumber(bytes / 2 ** 30)} GiB`;

const formatPodRange = ({ fewestPods, mostPods }: SizedFleet) =>
  fewestPods === mostPods ? `${mostPods}` : `${fewestPods} to ${mostPods}`;

function describeChange({ container, present, advised }: Advice): string {
  const changes = [
    ...(advised.request === present.request ? [] : [`request of ${formatCpu(advised.request)}`]),
    ...(advised.limit === present.limit ? [] : [`limit of ${formatLimit(advised)}`]),
  ];
  return `Give container ${container} a CPU ${changes.join(' and a ')}.`;
}

function describeSaving({ present, advised, savedCores, savedMemoryBytes: memory }: Advice): string {
  const cores = `By the model, the policy would then need ${formatChange(advised.cores / present.cores)} cores`;
  const andMemory = memory ? ` ${memory > 0 ? 'and' : 'but costs'} ${formatMemory(Math.abs(memory))} of memory` : '';
  return `${cores}, at no worse latency. That frees ${formatCores(savedCores)}${andMemory}.`;
}

/** No section where there is no advice. */
export function adviceSection(advice: Advice | undefined, title = "The pod's size"): Section[] {
  if (!advice) return [];
  const { present, advised, throughput } = advice;
  const cellsOf = (fleet: SizedFleet) => [
    formatCpu(fleet.request),
    formatLimit(fleet),
    formatPodRange(fleet),
    formatFigure(fleet.cores),
    fleet.memoryBytes ? formatMemory(fleet.memoryBytes) : NO_FIGURE,
    formatLatency(fleet.responseSeconds),
  ];
  const sentences = [
    `${describeChange(advice)} ${describeSaving(advice)}`,
    ...(advised.mostPods < present.mostPods ? ['Each pod would take more requests, so check its memory limit.'] : []),
    ...(present.request === present.limit && advised.request !== advised.limit
      ? ['With a request under its limit, a pod is not of the Guaranteed class.']
      : []),
    `Both rows are modelled: what the policy would run at ${formatNumber(throughput.least)} to ${formatRate(throughput.most)}, with any sidecars.`,
  ];
  const header = ['Size', 'Request', 'Limit', 'Pods', 'Mean cores', 'Mean memory', 'Mean latency'];
  const rows = [
    ['Present', ...cellsOf(present)],
    ['Advised', ...cellsOf(advised)],
  ];
  return [{ title, sentences, table: { header, rows } }];
}

/** One section for many workloads, with a row for each that has advice. */
export function adviceTable(workloads: { name: string; advice?: Advice }[]): Section[] {
  const rows = workloads.flatMap(({ name, advice }) => {
    if (!advice) return [];
    const change = (format: (fleet: SizedFleet) => string) =>
      [...new Set([advice.present, advice.advised].map(format))].join(' → ');
    const { savedCores, savedMemoryBytes: memory } = advice;
    const sizes = [change(({ request }) => formatCpu(request)), change(formatLimit), change(formatPodRange)];
    return [[name, ...sizes, formatFigure(savedCores), memory === undefined ? NO_FIGURE : formatMemory(memory)]];
  });
  const header = ['Workload', 'CPU request', 'CPU limit', 'Pods', 'Cores freed', 'Memory freed'];
  const sentences = [
    'By the model, a policy would need fewer cores with these sizes than with the present ones, at no worse latency. ' +
      'Where there are fewer pods, check their memory limit.',
  ];
  return rows.length > 0 ? [{ title: "The pods' size", sentences, table: { header, rows } }] : [];
}
