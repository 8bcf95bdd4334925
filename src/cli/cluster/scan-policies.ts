import { createHash } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Sample } from '../../scan/sample.ts';
import { UsageError } from '../failure.ts';
import { causeOf } from '../input/files.ts';
import { note } from '../output.ts';
import { draftOf, draftYaml } from './draft.ts';

/** A long name keeps its start, and a hash of the whole tells it from others. */
function shortened(name: string, length: number): string {
  const hash = createHash('sha256').update(name).digest('hex').slice(0, 8);
  return name.length > length ? `${name.slice(0, length - hash.length)}${hash}` : name;
}

/** One workload whose HPA cannot be carried over costs only its own file. */
function policyText({ subject, metrics, isTied, isWorker, unread }: Sample, name: string): string | undefined {
  const warning = isWorker && !metrics ? unread : undefined;
  try {
    return `${draftYaml(draftOf(subject, { metrics: isTied ? undefined : metrics, warning }, { name }))}\n`;
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    note(`warning: ${subject.namespace}: ${error.message}`);
    return undefined;
  }
}

/** By convention these hold the cluster's own parts, whose makers size them. */
const SYSTEM_NAMESPACE = /^(kube|openshift|gke)-|-system$/;

/** Applying one must replace no policy, and writing one no file, so both are passed over. */
export async function writePolicies(folder: string, all: Sample[], skipsSystem: boolean): Promise<void> {
  const samples = all.filter(({ subject }) => !(skipsSystem && SYSTEM_NAMESPACE.test(subject.namespace)));
  const unlisted: Error[] = [];
  let written = 0;
  for (const sample of samples) {
    const { namespace, ref, policy, policyNames } = sample.subject;
    const name = shortened(ref.kind === 'Deployment' ? ref.name : `${ref.name}.${ref.kind.toLowerCase()}`, 253);
    if (policyNames instanceof Error) unlisted.push(policyNames);
    if (policyNames instanceof Error || policy || policyNames.has(name)) continue;
    const text = policyText(sample, name);
    if (text === undefined) continue;
    const file = join(folder, `${shortened(encodeURIComponent(`${namespace}_${name}`), 200)}.yaml`);
    await writeFile(file, text, { flag: 'wx' }).then(
      () => written++,
      (error) => {
        if (error.code !== 'EEXIST') throw new Error(`Cannot write ${file}: ${causeOf(error)}.`);
      },
    );
  }
  const passed = samples.length - written - unlisted.length;
  note(
    `Wrote ${written} policies to ${folder}. ${passed} workloads had a policy or a file already, or are named above.`,
  );
  if (samples.length < all.length)
    note(`Left out ${all.length - samples.length} workloads in system namespaces. To include one, name it with -n.`);
  if (unlisted[0])
    throw new Error(
      `Wrote no policy for ${unlisted.length} workloads, as it might replace one that could not be listed: ${unlisted[0].message}`,
    );
}
