import { IdealWorkload } from './ideal.ts';

export const MONDAY = Date.parse('2027-01-04T00:00:00Z') / 1000;
export const [HOUR, DAY] = [3600, 86_400];
export const AT_A_GATEWAY = { source: 'Prometheus', preset: 'ingress-nginx', service: 'web' };

/** A workload on a calendar, of M/M/1 pods that take time to start and fail what they cannot serve. */
export const slowStarting = ({ policy = {}, ...traits }) =>
  new IdealWorkload({
    policy: { model: { type: 'M/M/1' }, ...policy },
    ...{ time: MONDAY, startupSeconds: 30, overload: { fullest: 0.97, shed: true }, ...traits },
  });

export const sizesOf = (steps) => [...new Set(steps.map(({ replicas }) => replicas))];
