// Pods come too late for a sudden surge. Where surges keep coming back, the only cure is not to give their pods away.

import { HIGHEST_KNEE } from '../../queueing/region.ts';
import type { Trouble } from '../overload/overload.ts';
import type { Settings } from '../settings.ts';

export interface Surges {
  /** When the demand last surged. */
  at?: number;
  /** A second one came after the first one's pods had been let go. */
  recur: boolean;
}

/** The demand's peak is remembered for this long, and so is a surge. */
export const PEAK_SECONDS = 1800;

export const NO_SURGES: Surges = { recur: false };

/** A surge is a demand that would saturate the pods which the usual one needs. */
export function trackSurges(
  { stabilizationSeconds }: Settings,
  before: Surges,
  { usual }: Trouble,
  { level, now }: { level: number; now: number },
): Surges {
  const gap = now - (before.at ?? now);
  const { at, recur } = gap < PEAK_SECONDS ? before : NO_SURGES;
  if (!usual || HIGHEST_KNEE * level <= usual.served) return { at, recur };
  return { at: now, recur: recur || (at !== undefined && gap > stabilizationSeconds) };
}
