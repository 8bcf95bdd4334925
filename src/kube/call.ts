import type { Call } from './connect/transport.ts';

export type Query = Record<string, string | number | boolean | undefined>;

export interface CallOptions extends Partial<Pick<Call, 'signal' | 'beforeSend' | 'headers'>> {
  query?: Query;
  /** The deadline for the whole call, from when it has its credentials. */
  timeoutSeconds?: number;
  /** Gives the body a deadline of its own, from the answer's headers. */
  bodySeconds?: number;
  maxBytes?: number;
}

/** What a list needs of a client. */
export interface Reader {
  text(path: string, options?: CallOptions): Promise<string>;
}
