import { createHash } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { POLICIES } from '../../policy/resource.ts';
import { MAX_REPLICAS } from '../../policy/spec.ts';
import type { Sample } from '../../scan/sample.ts';
import { given } from '../flags/region.ts';
import { causeOf } from '../input/files.ts';
import { note } from '../output.ts';
import { draftYaml, roomFor } from './draft.ts';

/** With the bounds of its present autoscaler, if it has one. */
export function specOf({ subject: { ref, replicas, autoscaler }, metrics }: Sample) {
  const maxReplicas = Math.min(MAX_REPLICAS, autoscaler?.maxReplicas ?? roomFor(replicas));
  const minReplicas = Math.min(maxReplicas, Math.max(1, autoscaler?.minReplicas ?? 1));
  return { scaleTargetRef: ref, mode: 'Recommend' as const, minReplicas, maxReplicas, ...given({ metrics }) };
}

/** A long name keeps its start, and a hash of the whole tells it from others. */
function shortened(name: string, length: number): string {
  const hash = createHash('sha256').update(name).digest('hex').slice(0, 8);
  return name.length > length ? `${name.slice(0, length - hash.length)}${hash}` : name;
}

/** Applying one must replace no policy, and writing one no file, so both are passed over. */
export async function writePolicies(folder: string, samples: Sample[]): Promise<void> {
  let written = 0;
  for (const sample of samples.filter(({ subject }) => !subject.hasPolicy)) {
    const { namespace, ref } = sample.subject;
    const name = shortened(ref.kind === 'Deployment' ? ref.name : `${ref.name}.${ref.kind.toLowerCase()}`, 253);
    const manifest = {
      apiVersion: POLICIES.apiVersion,
      kind: POLICIES.kind,
      metadata: { name, namespace },
      spec: specOf(sample),
    };
    const comments = { mode: 'It only reports the size that it would set.' };
    const file = join(folder, `${shortened(encodeURIComponent(`${namespace}_${name}`), 200)}.yaml`);
    await writeFile(file, `${draftYaml({ manifest, comments, warnings: [] })}\n`, { flag: 'wx' }).then(
      () => written++,
      (error) => {
        if (error.code !== 'EEXIST') throw new Error(`Cannot write ${file}: ${causeOf(error)}.`);
      },
    );
  }
  note(`Wrote ${written} policies to ${folder}. ${samples.length - written} workloads had a policy or a file already.`);
}
