import type { Decision } from '../control/decision.ts';
import type { Pod } from './deployment.ts';
import type { FleetCounters } from './fleet.ts';
import type { Instruments } from './service.ts';

/** What the cluster and the pods' counters show. Every contender gets the same, and adds its own source's lag. */
export interface Reading extends FleetCounters {
  time: number;
  /** The span of the counters. */
  seconds: number;
  replicas: number;
  /** All pods, starting and surge ones included. */
  pods: number;
  /** The same pods, one by one. */
  members: readonly Pod[];
  readyPods: number;
  /** Those that have no node. */
  pendingPods: number;
  /** The share of the ready pods' time spent working: an exact CPU utilization. */
  busyShare: number;
  revision: string;
  rollingOut: boolean;
  /** What the pods show of all this, and the servers that `busySeconds` is summed over. */
  instruments: Instruments & { servers: number };
}

/** One run's autoscaler. It keeps state, so make a new one for each run. */
export interface Autoscaler<Seen = Reading> {
  name: string;
  periodSeconds: number;
  decide(reading: Seen): { replicas: number; decision?: Decision };
}

export interface Bounds {
  minReplicas?: number;
  maxReplicas: number;
}
