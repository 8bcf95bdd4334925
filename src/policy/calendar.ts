import { Cron, CronDate } from 'croner';

/** A schedule's times: both cron expressions, or both dates. */
export interface Times {
  start: string;
  end: string;
  timeZone?: string;
}

/** In Unix seconds. It holds `from`, and not `until`. */
export interface TimeWindow {
  from: number;
  until: number;
}

export interface TimesFault {
  field: keyof Times;
  message: string;
}

const DATE = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d(?:\.\d+)?)?(Z|[+-]\d\d:\d\d)?)?$/;
const looksLikeDate = (text: string) => /^\d{4}-|:/.test(text);

const dateAt = (seconds: number) => new Date(seconds * 1000);
const secondsOf = (date: Date | null | undefined) => (date ? date.getTime() / 1000 : undefined);
const cronOf = (text: string, timezone: string) => new Cron(asCronJobReads(text), { timezone, mode: '5-part' });

const LAST_OF_FIELD = [59, 23, 31, 12, 6];

/** CronJob and KEDA read `8/4` as "from 8 on, every 4", and a star with a step of 1 as a plain star. Croner does neither. */
function asCronJobReads(text: string): string {
  const fields = text.trim().split(/\s+/);
  const rewrite = (field: string, at: number) =>
    field.replace(/^[*?]\/1$/, '*').replace(/(?<=^|,)(\w+)(?=\/)/g, `$1-${LAST_OF_FIELD[at]}`);
  return fields.length === LAST_OF_FIELD.length ? fields.map(rewrite).join(' ') : text;
}

/**
 * The window that holds `time`, else the next one, if there is one. A repeating one runs from a start to the first end
 * after it. A time that daylight saving skips comes when the clocks change, and one that it repeats comes only once.
 */
export function windowAt({ start, end, timeZone = 'UTC' }: Times, time: number): TimeWindow | undefined {
  if (looksLikeDate(start)) {
    const window = { from: readDate(start, timeZone), until: readDate(end, timeZone) };
    return time < window.until ? window : undefined;
  }
  const [starts, ends] = [cronOf(start, timeZone), cronOf(end, timeZone)];
  const startingAt = (from: number | undefined) => {
    const until = from === undefined ? undefined : secondsOf(ends.nextRun(dateAt(from)));
    return from !== undefined && until !== undefined && time < until ? { from, until } : undefined;
  };
  const [latest] = starts.previousRuns(1, dateAt(Math.floor(time) + 1));
  return startingAt(secondsOf(latest)) ?? startingAt(secondsOf(starts.nextRun(dateAt(time))));
}

/** What keeps the times from being read. */
export function faultsOfTimes(times: Times): TimesFault[] {
  const { start, end, timeZone = 'UTC' } = times;
  if (!isTimeZone(timeZone)) {
    return [{ field: 'timeZone', message: `"${timeZone}" is not a time zone such as Europe/Berlin` }];
  }
  const faults = (['start', 'end'] as const).flatMap((field) => {
    const message = faultOfTime(times[field], timeZone);
    return message ? [{ field, message }] : [];
  });
  if (faults.length > 0) return faults;
  if (looksLikeDate(start) !== looksLikeDate(end)) {
    return [{ field: 'end', message: 'start and end must both be cron expressions, or both be dates' }];
  }
  const isEmpty = looksLikeDate(start) ? readDate(end, timeZone) <= readDate(start, timeZone) : start === end;
  return isEmpty ? [{ field: 'end', message: `"${end}" must come after the start` }] : [];
}

function faultOfTime(text: string, timeZone: string): string | undefined {
  if (/^\s*(CRON_)?TZ=/.test(text)) return `"${text}" starts with a time zone, which belongs in timeZone`;
  if (looksLikeDate(text)) {
    return Number.isNaN(readDate(text, timeZone)) ? `"${text}" is not a date such as 2030-03-01T09:00` : undefined;
  }
  try {
    return cronOf(text, timeZone).nextRun(dateAt(0)) ? undefined : `"${text}" never happens`;
  } catch (error) {
    const isMiscounted = text.trim().split(/\s+/).length !== 5;
    const cause = isMiscounted ? 'it needs five fields' : (error as Error).message.replace(/^CronPattern: |\.$/g, '');
    return `"${text}" is not a cron expression such as "0 8 * * 1-5": ${cause}`;
  }
}

/** NaN for a date that does not exist. One with no offset is read in the zone. */
function readDate(text: string, timeZone: string): number {
  const [, day, minute = '00:00', second = ':00', offset] = DATE.exec(text) ?? [];
  const local = `${day}T${minute}${second}`;
  // JavaScript takes 30 February for a day in March.
  const exists = new Date(`${local}Z`).toJSON()?.startsWith(`${day}T${minute}`);
  if (!exists) return Number.NaN;
  return (offset ? Date.parse(local + offset) : new CronDate(local, timeZone).getTime()) / 1000;
}

function isTimeZone(timeZone: string): boolean {
  try {
    return Boolean(new Intl.DateTimeFormat('en', { timeZone }));
  } catch {
    return false;
  }
}
