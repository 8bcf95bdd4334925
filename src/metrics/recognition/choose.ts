import { PRESETS, type PresetName } from '../../policy/presets.ts';
import type { Stack } from './survey.ts';

const MESHES: PresetName[] = ['istio', 'linkerd'];

/** An LLM server shows its batch, and a mesh times all of a pod's requests with their wait. The rest are equals. */
function rank({ preset }: Stack): number {
  if (PRESETS[preset].batches) return 0;
  return MESHES.includes(preset) ? 1 : 2;
}

/**
 * A stack that has timed only probes may not carry the traffic, as with Spring's actuator beside gRPC. An LLM server
 * always does.
 */
export const isServing = ({ preset, hasRequests }: Stack) => hasRequests || PRESETS[preset].batches === true;

/** The best of these stacks, one for each preset. Where that is not exactly one, there is no telling which to read. */
export function bestOf<Found extends Stack>(stacks: Found[]): Found[] {
  const best = Math.min(...stacks.map(rank));
  return stacks.filter(
    (stack, index) => rank(stack) === best && stacks.findIndex(({ preset }) => preset === stack.preset) === index,
  );
}
