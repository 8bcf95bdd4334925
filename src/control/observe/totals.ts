import type { PodTraffic } from '../observation.ts';
import { ratio } from '../statistics.ts';

/** What a group of pods did in one step. */
export interface Totals {
  pods: number;
  requests: number;
  latencySeconds: number;
  errors?: number;
}

export function totalsOf(pods: readonly PodTraffic[]): Totals {
  const totals = { pods: pods.length, requests: 0, latencySeconds: 0, errors: 0 };
  for (const { requests, latencySeconds, errors = 0 } of pods) {
    totals.requests += requests;
    totals.latencySeconds += latencySeconds;
    totals.errors += errors;
  }
  return totals;
}

type Counts = Omit<Totals, 'pods'>;

export const answersOf = ({ requests, errors = 0 }: Counts) => requests + errors;

export const latencyOf = ({ requests, latencySeconds }: Counts) => ratio(latencySeconds, requests);

export const errorShareOf = (counts: Counts) => ratio(counts.errors ?? 0, answersOf(counts));
