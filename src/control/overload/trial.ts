import { failureShare, noiseOf, type Sample } from '../observe/sample.ts';
import { SIGMAS } from '../statistics.ts';
import type { Symptoms } from './evidence.ts';
import { FAILING_SHARE } from './symptoms.ts';
import { clearRise, type Usual } from './usual.ts';

/** Trouble is met with a trial: add pods, and see whether they help. */
export interface Trial extends Symptoms {
  /** The size when it began, and the pods that carried traffic then. */
  replicas: number;
  pods: number;
  /** The size to go back to: the last that was calm, or whose added pods helped. */
  best: number;
  /** The most that those pods have served while saturated, and how many failed trials came before this one. */
  served: number;
  setbacks: number;
  /** A trial that follows another may multiply the pods by no more than this, whatever its symptoms. */
  most: number;
}

/**
 *   calm ──symptoms──▶ overloaded ──pods came──▶ draining ──they were enough──▶ calm
 *                        ▲  ▲                     │  └──no better──▶ backedOff ──it passed──▶ calm
 *                        │  └──still saturated────┘                    │
 *                        └───────────────still saturated, later────────┘
 */
export type Phase = { name: 'calm' } | Overloaded | Draining | BackOff;

/** Pods are being asked for. */
export interface Overloaded {
  name: 'overloaded';
  trial: Trial;
  /** The samples that have shown the pods to be saturated, and when the last was. */
  samples: number;
  saturatedAt: number;
}

/** The pods have come and have traffic, and the old queues are being worked off. */
export interface Draining {
  name: 'draining';
  since: number;
  trial: Trial;
}

/** More pods made things no better. */
export interface BackOff {
  name: 'backedOff';
  /** The pods did not help saturated ones, or ones that were only slow; or a dependency refuses the newest. */
  cause: 'noHelp' | 'neverSaturated' | 'refused';
  since: number;
  /** The size that served most, and the workload as it was with more pods. */
  replicas: number;
  look: Sample;
  /** Saturated pods get more again from this time. */
  retryAt: number;
  setbacks: number;
}

/** Pods have helped if no more than this share of the failures, or of the extra latency, is left. */
const HARM_LEFT = 2 / 3;

/** Whether throughput has risen by half as much as the pods, over the most that fewer pods served. */
export function doesMore({ peak, pods, served }: Trial, look: Sample): boolean {
  const rise = Math.max(clearRise(look), Math.sqrt(look.pods / pods));
  return look.served > rise * Math.max(served, peak.served);
}

/** Gauges show that a queue has gone long before latency does, as the requests that stood in it have yet to end. */
export const waitsNoMore = ({ peak }: Trial, look: Sample) => peak.fullBatch !== undefined && !look.fullBatch;

/** Less harm is no credit to the added pods if callers now send less than fewer pods served, as when a burst has ended. */
const hasDemandHeld = ({ peak }: Trial, look: Sample) => (look.served + look.failed) * clearRise(look) >= peak.served;

export function failsLess(trial: Trial, look: Sample): boolean {
  const before = failureShare(trial.peak);
  return hasDemandHeld(trial, look) && before > FAILING_SHARE && failureShare(look) < HARM_LEFT * before;
}

export function isQuicker(trial: Trial, look: Sample, usual: Usual | undefined): boolean {
  const base = usual?.latency ?? 0;
  const atWorst = look.latency * Math.exp(Math.max(SIGMAS * noiseOf(look), Math.sqrt(usual?.scatter ?? 0)));
  return hasDemandHeld(trial, look) && look.requests > 0 && atWorst - base < HARM_LEFT * (trial.peak.latency - base);
}
