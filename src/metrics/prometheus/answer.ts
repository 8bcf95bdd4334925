import { ReadError } from '../problem.ts';
import type { Labels } from '../selection.ts';

/** Seconds since the epoch, and a value that may be NaN or infinite. */
export type Point = [time: number, value: number];

export interface TimeSeries {
  labels: Labels;
  points: Point[];
}

interface Envelope {
  status?: unknown;
  error?: unknown;
  warnings?: unknown;
  isPartial?: unknown;
  data?: { resultType?: unknown; result?: unknown };
}

const INFINITIES: Record<string, number> = { '+Inf': Infinity, '-Inf': -Infinity };

/** The series in an answer of the query API, which must be successful and whole. */
export function parseAnswer(server: string, status: number, body: string): TimeSeries[] {
  const envelope = parseJson(body);
  const detail = typeof envelope?.error === 'string' ? envelope.error : undefined;
  if (status !== 200) throw failure(server, status, detail);
  const invalid = () =>
    new ReadError('InvalidAnswer', `Prometheus server ${server} did not answer as the query API does; check its url.`);
  if (envelope?.status !== 'success' || !Array.isArray(envelope.data?.result)) throw invalid();

  // The engine's own remarks start with "PromQL". Any other warning may be a store that did not answer.
  const warnings = Array.isArray(envelope.warnings) ? envelope.warnings.map(String) : [];
  const loss = warnings.find((warning) => !warning.startsWith('PromQL '));
  if (loss !== undefined || envelope.isPartial === true) {
    throw new ReadError('PartialAnswer', `Prometheus server ${server} warns that its answer is incomplete.`, loss);
  }

  const point = (pair: unknown): Point => {
    if (!Array.isArray(pair) || typeof pair[0] !== 'number' || typeof pair[1] !== 'string') throw invalid();
    return [pair[0], INFINITIES[pair[1]] ?? Number.parseFloat(pair[1])];
  };
  const { resultType, result } = envelope.data;
  if (resultType === 'scalar') return [{ labels: {}, points: [point(result)] }];
  return result.map((series: { metric?: Labels; value?: unknown; values?: unknown } | null) => ({
    labels: series?.metric ?? {},
    points: Array.isArray(series?.values) ? series.values.map(point) : [point(series?.value)],
  }));
}

function parseJson(body: string): Envelope | undefined {
  try {
    return JSON.parse(body) ?? undefined;
  } catch {
    return undefined;
  }
}

/** The server will not run this query, though it might run a plainer or a shorter one. */
export class QueryRefused extends ReadError {
  readonly isTooLong: boolean;

  constructor(message: string, detail: string | undefined, isTooLong: boolean) {
    super('PrometheusRejected', message, detail);
    this.isTooLong = isTooLong;
  }
}

function failure(server: string, status: number, said: string | undefined): ReadError {
  const answered = `Prometheus server ${server} answered HTTP ${status}`;
  // VictoriaMetrics repeats the whole query before it gives the cause.
  const detail = said && said.length > 500 ? `${said.slice(0, 200)} … ${said.slice(-300)}` : said;
  if (status >= 500 || status === 429) return new ReadError('PrometheusUnavailable', `${answered}.`, detail);
  if (status === 413 || detail?.includes('maxQueryLen')) {
    return new QueryRefused(`${answered}; raise its limit on a query's length.`, detail, true);
  }
  if (status === 400 || status === 422) return new QueryRefused(`${answered}; check the query.`, detail, false);
  const suspect = status === 401 || status === 403 ? 'its credentials, or the signing proxy' : 'its url';
  return new ReadError('PrometheusRejected', `${answered}; check ${suspect}.`, detail);
}
