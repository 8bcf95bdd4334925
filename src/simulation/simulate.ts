import type { Decision } from '../control/decision.ts';
import type { Region } from '../queueing/region.ts';
import type { Autoscaler, Reading } from './autoscaler.ts';
import { Callers } from './callers.ts';
import { Deployment } from './deployment.ts';
import { Fleet } from './fleet.ts';
import { Scorecard, type Summary, Timeline, type TimelinePoint } from './scorecard.ts';
import { busyPodsAt, type CompleteService, completeService, fullRate, type Service, trueRegion } from './service.ts';
import { Tally } from './tally.ts';
import { meanRate, type Trace, traceSeconds } from './trace.ts';

export interface Simulation {
  trace: Trace;
  service: Service;
  autoscaler: Autoscaler;
  /** The same seed gives the same arrivals, whatever the autoscaler. */
  seed?: number;
  /** Defaults to the size at which the first minute's load is 70% of capacity. */
  initialReplicas?: number;
  /** The start of the run that the summary leaves out. */
  skipSeconds?: number;
  /** The time between timeline points. Defaults to 10. */
  timelineSeconds?: number;
  /** Called now and then with the share of the run that is done. */
  onProgress?: (done: number) => void;
}

export interface SimulationResult {
  summary: Summary;
  timeline: TimelinePoint[];
}

/** Sends Poisson arrivals at the trace's rates through the service, one request at a time. */
export function simulate(simulation: Simulation): SimulationResult {
  const { trace, autoscaler, seed = 1, skipSeconds = 0, timelineSeconds = 10, onProgress } = simulation;
  const service = completeService(simulation.service);
  const end = Math.floor(traceSeconds(trace));
  const period = Math.max(1, Math.round(autoscaler.periodSeconds));
  const tally = new Tally();
  const callers = new Callers(service, seed, tally);
  const fleet = new Fleet(service, ~seed, callers);
  const deployment = new Deployment(simulation.initialReplicas ?? startingSize(trace, service), service);
  const regionOf = cachedRegions(service);
  const scorecard = new Scorecard();
  const timeline = new Timeline();
  let decision: Decision | undefined;
  let readySeconds = 0;

  for (let time = 0; time < end; time++) {
    if (time === Math.ceil(skipSeconds)) {
      tally.reset();
      timeline.restartFrom(tally);
    }
    deployment.reconcile(time, (pod) => fleet.inFlightAt(pod));
    const ready = deployment.readyPods(time);
    fleet.serveFrom(ready, time);
    const rate = meanRate(trace, time, time + 1);
    callers.send(fleet, time, rate);
    fleet.tick(time + 1);

    const readyPods = ready.length;
    const utilization = busyPodsAt(service, fleet.serviceSeconds, rate) / Math.max(1, readyPods);
    const region = regionOf(fleet.serviceSeconds, readyPods);
    const moment = { time, rate, replicas: deployment.replicas, readyPods, utilization, region };
    if (time >= skipSeconds) scorecard.add(moment, deployment.pods.length);

    readySeconds += readyPods;
    if ((time + 1) % period === 0) {
      const span = { time: time + 1, seconds: period, readyPods };
      const choice = autoscaler.decide(read(fleet, deployment, span, service, readySeconds));
      deployment.replicas = choice.replicas;
      decision = choice.decision;
      readySeconds = 0;
    }
    if ((time + 1) % timelineSeconds === 0) timeline.add(moment, tally, decision);
    if (time % 60 === 0) onProgress?.(time / end);
  }
  return { summary: scorecard.summarize(tally), timeline: timeline.points };
}

function read(
  fleet: Fleet,
  deployment: Deployment,
  span: Pick<Reading, 'time' | 'seconds' | 'readyPods'>,
  service: CompleteService,
  readySeconds: number,
): Reading {
  const serverSeconds = readySeconds * service.servers;
  const counters = fleet.read(span.time);
  const { replicas, pods, pendingPods, revision, rollingOut } = deployment;
  const busyShare = serverSeconds > 0 ? Math.min(1, counters.busySeconds / serverSeconds) : 0;
  const cluster = { replicas, pods: pods.length, members: pods, pendingPods, revision: String(revision), rollingOut };
  return { ...counters, ...span, ...cluster, busyShare, instruments: service };
}

/** The size at which the first minute's load is 70% of capacity. */
export const startingSize = (trace: Trace, service: CompleteService) =>
  Math.max(1, Math.ceil(meanRate(trace, 0, 60) / fullRate(service) / 0.7));

function cachedRegions(service: CompleteService): (serviceSeconds: number, pods: number) => Region {
  const regions = new Map<string, Region>();
  return (serviceSeconds, pods) => {
    const key = `${serviceSeconds.toPrecision(3)} ${service.queue === 'Shared' ? pods : 1}`;
    const region = regions.get(key) ?? trueRegion(service, serviceSeconds, pods);
    regions.set(key, region);
    return region;
  };
}
