import type { Sample } from '../observe/sample.ts';
import type { Trial } from './trial.ts';

/**
 *   calm ──symptoms──▶ overloaded ──pods came──▶ draining ──they helped──▶ coolDown ──▶ calm
 *                          ▲                       │  └──they did not──▶ futile ──it passed──▶ calm
 *                          └────still too few──────┘
 */
export type Phase = { name: 'calm' } | Overloaded | Draining | CoolDown | Futile;

/** Pods are being asked for. */
export interface Overloaded {
  name: 'overloaded';
  since: number;
  trial: Trial;
  isFirstRound: boolean;
  /** The samples that have shown the pods to be full, and when the last was. */
  samples: number;
  fullAt: number;
}

/** The pods have come and have traffic, and the old queues are being worked off. */
export interface Draining {
  name: 'draining';
  since: number;
  trial: Trial;
  /** The samples gathered for the next judgement of the trial, and those of the last one, merged. */
  look: Sample[];
  lastLook?: Sample;
}

/** The trouble is over. The pods may have changed for good, and `look` is how they are now. */
export interface CoolDown {
  name: 'coolDown';
  since: number;
  trial: Trial;
  look: Sample;
}

/** More pods did not help, so the cause is not queueing. */
export interface Futile {
  name: 'futile';
  since: number;
  /** As in the trial. Slow answers make callers send less, which must not shrink the workload below `replicas`. */
  replicas: number;
  usefulPods: number;
  /** The extra latency and the failures that remained with more pods. */
  delaySeconds: number;
  failureShare: number;
}
