import { isAscii } from 'node:buffer';
import { analyse } from 'chardet';

const PIECE_BYTES = 64 * 2 ** 10;

export type Bytes = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

/** The text of a file in UTF-8, UTF-16 or Windows-1252, in pieces. The first piece holds at least its first 64 KiB. */
export async function* decodeText(bytes: Bytes): AsyncGenerator<string> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  for await (const piece of piecesOf(bytes)) {
    // Plain ASCII says nothing of the encoding, and a file's first µ may come late.
    if (!decoder && (!isAscii(piece) || piece.includes(0))) decoder = new TextDecoder(encodingOf(piece));
    yield decoder?.decode(piece, { stream: true }) ?? piece.toString();
  }
}

/**
 * chardet's best guess of all would not do: it often takes a few µ among digits for Japanese. The only letters beyond
 * ASCII that carry meaning here, µ and the no-break space, agree in the Western code pages.
 */
function encodingOf(piece: Buffer): string {
  const unicode = analyse(piece).find(
    ({ name, confidence }) => name === 'UTF-8' || (/^UTF-16/.test(name) && confidence > 50),
  );
  return unicode?.name ?? 'windows-1252';
}

async function* piecesOf(bytes: Bytes): AsyncGenerator<Buffer> {
  const held: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of bytes) {
    held.push(chunk);
    size += chunk.length;
    if (size < PIECE_BYTES) continue;
    size = 0;
    yield Buffer.concat(held.splice(0));
  }
  yield Buffer.concat(held);
}
