import { z } from 'zod';
import { durationSeconds } from '../../policy/duration.ts';
import { duration } from '../../policy/rules.ts';
import { MAX_REPLICAS, MAX_SERVERS } from '../../policy/spec.ts';
import { type Network, TOPOLOGIES } from '../../queueing/network.ts';
import { REGION_METHODS } from '../../queueing/region.ts';
import { check } from './check.ts';
import { isFault, readDocuments, throwFaults } from './documents.ts';

const MOST_SERVICES = 1000;

const seconds = z
  .string({ error: ({ input }) => (input === undefined ? undefined : 'must be a duration with a unit, such as 9ms') })
  .pipe(duration('1us', '24h'))
  .transform(durationSeconds);

const service = z.strictObject({
  name: z
    .string()
    .min(1)
    .max(253)
    .regex(/^[^\ufffd]*$/, 'is not UTF-8. Save the file as UTF-8'),
  serviceTime: seconds,
  replicas: z.int().min(1).max(MAX_REPLICAS).optional(),
  serversPerPod: z.int().min(1).max(MAX_SERVERS).optional(),
  queue: z.enum(['PerPod', 'Shared']).optional(),
  variation: z.number().min(0).max(10).optional(),
  share: z.number().positive().optional(),
});

const networkFile = z.strictObject({
  topology: z.enum(TOPOLOGIES),
  rate: z.number().min(0).optional(),
  services: z
    .array(service)
    .min(1)
    .max(MOST_SERVICES)
    .refine((all) => new Set(all.map(({ name }) => name)).size === all.length, 'must have different names'),
  region: z
    .strictObject({
      method: z.enum(REGION_METHODS).optional(),
      timeUnit: seconds.optional(),
      maxUtilization: z.number().min(0.01).max(1).optional(),
    })
    .optional(),
});

export async function readNetwork(file: string): Promise<Network> {
  const [document, extra] = await readDocuments(file);
  throwFaults([document ?? [], extra ?? []].flat().filter(isFault));
  if (!document || isFault(document) || extra) {
    throw new Error(`${file} holds ${extra ? 'several' : 0} documents. It needs one, with a topology and services.`);
  }
  const checked = check(document, networkFile);
  throwFaults(checked.faults);
  const { topology, rate, services, region } = checked.data as z.output<typeof networkFile>;
  const stages = services.map(({ serviceTime, ...rest }) => ({ ...rest, serviceSeconds: serviceTime }));
  return { topology, rate, stages, ...region };
}
