import { isDeepStrictEqual } from 'node:util';
import type { CachedPod } from './pods.ts';

/** Pods of one owner differ in little but their names. Keeping one copy of what they have in common halves their memory. */
export function sharingWith(sibling: CachedPod | undefined, pod: CachedPod): CachedPod {
  if (!sibling || sibling.owner?.uid !== pod.owner?.uid) return pod;
  share(sibling, pod, ['namespace', 'owner', 'labels', 'containers']);
  if (sibling.serving && pod.serving) share(sibling.serving, pod.serving, ['annotations', 'ports', 'probes']);
  return pod;
}

function share<Whole>(from: Whole, to: Whole, parts: (keyof Whole)[]): void {
  for (const part of parts) if (from[part] && isDeepStrictEqual(from[part], to[part])) to[part] = from[part];
}
