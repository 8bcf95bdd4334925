export const TIMEOUT_SECONDS = 30;
export const MAX_REPLICAS = 20;
/** The share of requests from callers that keep their connection, and so stay with the pod that they first met. */
export const KEPT_SHARE = 1 / 3;
/** The pods that the peak would fill, so that a fleet at 70% has more than five. */
const PEAK_PODS = 3.7;

export interface Contender {
  name: string;
  title: string;
  /** An HPA's CPU utilization, in percent. */
  target?: number;
}

export const CONTENDERS: Contender[] = [
  { name: 'knee', title: 'kneescaler' },
  { name: 'hpa', title: 'HPA 70%', target: 70 },
];

export interface Service {
  name: string;
  title: string;
  /** Each request hashes for this long, and then waits this long for another service. */
  workSeconds: number;
  callSeconds: number;
  /** Set where a request holds a worker while it waits. */
  workers?: number;
  /** In cores. The request is what a full pod uses, so that an HPA's percentage is true utilization. */
  cpu: { request: number; limit: number };
  /** About what a full pod serves, which sets only the load and the first size. */
  capacity: number;
}

const CPU_BOUND = { workSeconds: 0.003, callSeconds: 0.04 };
const cores = (request: number, limit = request) => ({ request, limit });

/** The pods are small, so that six fleets at a time leave a third of two cores idle. */
export const SERVICES: Service[] = [
  { ...CPU_BOUND, name: 'express', title: 'Express', cpu: cores(0.045), capacity: 10.5 },
  { ...CPU_BOUND, name: 'go', title: 'Go', cpu: cores(0.035), capacity: 8.5 },
  { ...CPU_BOUND, name: 'jvm', title: 'JVM', cpu: cores(0.055), capacity: 11 },
  {
    ...{ name: 'gunicorn', title: 'gunicorn', workSeconds: 0.001, callSeconds: 0.15, workers: 3 },
    ...{ cpu: cores(0.04, 0.1), capacity: 19 },
  },
];

/** Minutes, each with its share of the peak rate. */
const STEP_AND_DIP = [
  [3, 1],
  [3, 0.3],
  [2, 1],
];
/** Long enough for either autoscaler to give pods back. */
const LULL = [7, 0.4];
/** The same parts in two orders, so that not all peaks meet on the machine. */
const LOADS = [
  [[2, 0.4], ...STEP_AND_DIP, LULL],
  [[2, 1], LULL, ...STEP_AND_DIP],
];

/** One service's whole run, as plain data. */
export interface Course {
  name: string;
  service: Service;
  /** Whether its pods have a CPU limit, or only a request. */
  isLimited: boolean;
  /** Requests a second, for each second. */
  rates: number[];
  /** The first minute, which is not scored. */
  warmupSeconds: number;
  /** Every contender starts at the size that puts the first load at 70%. */
  initialReplicas: number;
}

/**
 * Each service runs once with a limit and once without. Those that start pods dearly, or have the same load, are kept
 * apart where they can be.
 */
const ROUNDS = [
  ['express-limit', 'go-request', 'gunicorn-limit'],
  ['jvm-limit', 'gunicorn-request'],
  ['express-request', 'go-limit', 'jvm-request'],
];

export function roundsOf(services: Service[], minuteSeconds: number): Course[][] {
  const courses = services.flatMap((service) => [true, false].map((limit) => courseOf(service, limit, minuteSeconds)));
  const rounds = ROUNDS.map((names) => courses.filter(({ name }) => names.includes(name)));
  return rounds.filter((round) => round.length > 0);
}

function courseOf(service: Service, isLimited: boolean, minuteSeconds: number): Course {
  const rates = LOADS[SERVICES.indexOf(service) % 2].flatMap(([minutes, share]) =>
    Array(minutes * minuteSeconds).fill(share * PEAK_PODS * service.capacity),
  );
  return {
    ...{ name: `${service.name}-${isLimited ? 'limit' : 'request'}`, service, isLimited, rates },
    warmupSeconds: minuteSeconds,
    initialReplicas: Math.ceil(rates[0] / service.capacity / 0.7),
  };
}
