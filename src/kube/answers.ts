import type { IncomingMessage } from 'node:http';
import { createGunzip } from 'node:zlib';
import { KubeError, TOO_LARGE } from './errors.ts';
import { parseJson } from './json.ts';

/** etcd takes 1.5 MiB an object, which JSON's escapes can make six times as much. */
export const MAX_OBJECT_BYTES = 16 * 2 ** 20;

const NEWLINE = 10;

const tooLarge = (maxBytes: number) => new KubeError(TOO_LARGE, `The answer is larger than ${maxBytes} bytes.`);

export async function readText(response: IncomingMessage, maxBytes = MAX_OBJECT_BYTES): Promise<string> {
  const body = response.headers['content-encoding'] === 'gzip' ? response.compose(createGunzip()) : response;
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of body) {
    size += chunk.length;
    if (size > maxBytes) throw tooLarge(maxBytes);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks).toString();
}

/** Holds one line at a time, where readline would read a thousand ahead, however long they are. */
export async function readLines(response: IncomingMessage, onLine: (line: string) => void): Promise<void> {
  let parts: Buffer[] = [];
  let size = 0;
  for await (const chunk of response as AsyncIterable<Buffer>) {
    let start = 0;
    for (let end = chunk.indexOf(NEWLINE); end >= 0; end = chunk.indexOf(NEWLINE, start)) {
      onLine(
        size > 0
          ? Buffer.concat([...parts, chunk.subarray(start, end)]).toString()
          : chunk.toString('utf8', start, end),
      );
      [parts, size, start] = [[], 0, end + 1];
    }
    if (start < chunk.length) parts.push(chunk.subarray(start));
    size += chunk.length - start;
    if (size > MAX_OBJECT_BYTES) throw tooLarge(MAX_OBJECT_BYTES);
  }
  if (!response.complete) throw new Error('the connection broke');
}

export async function refusal(response: IncomingMessage): Promise<KubeError> {
  const { statusCode = 0, statusMessage, headers } = response;
  const message = statusMessageIn(await readText(response)) ?? `The API server answered ${statusCode} ${statusMessage}`;
  return new KubeError(statusCode, message, Number(headers['retry-after']) || 0);
}

/** A body that is not a Status may be anyone's text, as behind the pod proxy, so it is not repeated. */
function statusMessageIn(body: string): string | undefined {
  const { kind, message } = parseJson(body) ?? {};
  return kind === 'Status' && typeof message === 'string' ? message : undefined;
}
