import { Judge } from '../matchers.ts';
import { ReadError } from '../problem.ts';
import type { ReadRequest } from '../source.ts';
import { copiesOf } from './copies.ts';
import { type Counters, podRows } from './counter-index.ts';
import { type QueryShape, TEMPORALITY_LABELS } from './counter-query.ts';
import { gatewayRows } from './gateways.ts';
import { copyLabels } from './promql.ts';
import { type PackedRows, type Row, unpack } from './rows.ts';
import { type Stream, streamOf } from './streams.ts';
import { bySource } from './workers.ts';

/** A pod, a worker of one or a gateway's pod, and the copies of its counters. */
type Source = [name: string, copies: Stream[]];

/** Makes one policy's streams from a shared answer. */
export class StreamMaker {
  readonly judge = new Judge();
  readonly #shape: QueryShape;
  /** Prometheus scrapes less often than it is asked, so most answers repeat a pod's last rows. */
  readonly #lastOfPod = new Map<string, { text: string; sources: Source[] }>();

  constructor(shape: QueryShape) {
    this.#shape = shape;
  }

  /** A pod that has not been scraped again gives the very same streams as before. */
  streamsIn(counters: Counters, request: ReadRequest): Map<string, Stream[]> {
    const { gateway } = this.#shape.ownership;
    this.judge.renewAllowance();
    if (gateway) return new Map(this.#sourcesOf([...gatewayRows(counters, request, gateway)]));
    const pods = podRows(counters, request);
    for (const pod of this.#lastOfPod.keys()) if (!pods.has(pod)) this.#lastOfPod.delete(pod);
    return new Map([...pods].flatMap(([pod, rows]) => this.#sourcesOfPod(pod, rows)));
  }

  #sourcesOfPod(pod: string, rows: PackedRows): Source[] {
    const last = this.#lastOfPod.get(pod);
    const sources =
      last?.text === rows.text
        ? last.sources
        : this.#sourcesOf(bySource(pod, unpack(rows), this.#shape.server.podLabel));
    // The newer text takes the place of an equal one, so that only the answer's copy is kept.
    this.#lastOfPod.set(pod, { text: rows.text, sources });
    return sources;
  }

  #sourcesOf(sources: [name: string, rows: Row[]][]): Source[] {
    const { server, plan, ownership } = this.#shape;
    const { gateway } = ownership;
    return sources.map(([name, rows]) => {
      refuseDeltas(rows, this.#shape);
      const copies = copiesOf(rows, copyLabels(server), gateway);
      return [name, copies.map(([id, copy]) => streamOf(id, copy, plan, this.judge, !gateway))];
    });
  }
}

function refuseDeltas(rows: Row[], { server, plan }: QueryShape): void {
  const isDelta = ({ part, labels }: Row) =>
    part === 'size' && TEMPORALITY_LABELS.some((label) => labels[label]?.toLowerCase() === 'delta');
  if (!rows.some(isDelta)) return;
  const message = `In Prometheus server ${server.name}, ${plan.latency.family} is stored as OTLP deltas; send cumulative counts, or convert them with deltatocumulative.`;
  throw new ReadError('CountersUnstable', message);
}
