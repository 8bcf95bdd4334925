import type { QueueSample, Traffic } from '../control/observation.ts';
import type { MetricsSpec } from '../policy/metrics.ts';
import type { PolicyStatus } from '../policy/status.ts';
import { kindOf, type Problem } from './problem.ts';
import type { Probes } from './selection.ts';

/** A ready pod of the target that is not being deleted. */
export interface ServingPod {
  uid: string;
  name: string;
  ip: string;
  /** Only its prometheus.io/* annotations. */
  annotations: Record<string, string>;
  ports: { name?: string; port: number }[];
  /** The HTTP probes of its containers. */
  probes?: { path: string; port?: number; periodSeconds: number }[];
  /** When it became ready, in milliseconds since 1970. */
  readySince?: number;
  revision?: string;
  /** During a rollout, it is not of the newest revision. */
  outdated?: boolean;
}

export interface ReadRequest {
  /** Identifies the policy; the source keeps its last counters under it. */
  key: string;
  namespace: string;
  targetName: string;
  metrics: MetricsSpec;
  /** Where `metrics` names no metric: the preset or family that was recognised before, which is kept while it serves. */
  recognised?: string;
  lastRequest?: PolicyStatus['lastRequest'];
  intervalSeconds: number;
  pods: readonly ServingPod[];
  /** Where pods are scraped: the only ones that may be. Unset, any may. */
  reachable?: readonly ServingPod[];
  /** Where pods are scraped: a sample of this many will do, and the others are checked against it in turn. */
  mostPods?: number;
}

/** What makes a reading doubtful: a CamelCase reason, and a sentence that names the cause and the cure. */
export interface ReadProblem {
  reason: string;
  message: string;
}

/** Whether a correct policy can have this problem until its application's first request. */
export const mayPrecedeTraffic = (problem: Problem) => kindOf(problem) === 'absent';

/** Whether the pods may still answer, in time for the next read. */
export const isLate = (problem: Problem) => kindOf(problem) === 'late';

export type Reading = {
  warnings?: ReadProblem[];
  recognised?: string;
  /** A request has come that is in no rate: the first of a gateway's series, or one that passed for a probe. */
  requested?: boolean;
  /** A pod outside the sample is in more trouble than those in it, or could not be read. */
  isUneven?: boolean;
} & (
  | { kind: 'traffic'; traffic: Traffic }
  | { kind: 'queue'; queue: QueueSample }
  /** Healthy, but with nothing to report yet: a first scrape, or no new sample. */
  | { kind: 'waiting' }
  | { kind: 'problem'; problem: Problem }
);

/** Pods or Prometheus in, traffic out. */
export interface TrafficSource {
  /** Never rejects, and settles within the interval. */
  read(request: ReadRequest): Promise<Reading>;
  forget(key: string): void;
  close(): Promise<void>;
}

export type Subject = Pick<ReadRequest, 'namespace' | 'targetName' | 'metrics'> & { probes?: Probes };

/** Reads for one policy, until its subject changes. */
export interface PolicyReader {
  /** May reject with a ReadError. */
  read(request: ReadRequest): Promise<Reading>;
  /** What makes its readings doubtful. */
  warning?(): ReadProblem | undefined;
  close(): void;
}
