import { z } from 'zod';
import { faultsOfTimes } from './calendar.ts';
import { MAX_REPLICAS } from './references.ts';

const MAX_SCHEDULES = 16;

const time = z.string().min(1).max(100);

const schedule = z
  .strictObject({
    name: z.string().min(1).max(63).optional().describe('What status calls it.'),
    start: time.describe('When the pods must be ready: a cron expression, or a date such as 2030-03-01T09:00.'),
    end: time.describe('When they may go, in the same form.'),
    timeZone: z.string().min(1).max(64).optional().describe('The IANA zone of both. UTC unless set.'),
    minReplicas: z.int().min(1).max(MAX_REPLICAS).describe('The least size in that time.'),
  })
  .superRefine((times, context) => {
    for (const { field, message } of faultsOfTimes(times)) context.addIssue({ code: 'custom', path: [field], message });
  });

export const schedulesSchema = z.array(schedule).max(MAX_SCHEDULES);

export type Schedule = z.output<typeof schedule>;

export const scheduleName = ({ name, start }: Schedule) => name ?? `"${start}"`;
