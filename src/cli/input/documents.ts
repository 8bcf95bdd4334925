import { buffer } from 'node:stream/consumers';
import { legacyHookDecode } from '@exodus/bytes/encoding-lite.js';
import type { YAMLException } from 'js-yaml';
import { z } from 'zod';
import { countEntries, indentBrackets, MOST_ENTRIES, type Path, parseYaml } from '../../kube/yaml.ts';
import { bisect } from '../../queueing/solve.ts';
import { bytesOf, causeOf, displayName } from './files.ts';

const MOST_BYTES = 16 * 2 ** 20;
const MOST_DEPTH = 100;
const NEAR_CHARACTERS = 500;
const YAML_START = /(?<=[\r\n])(?=---\s)(?<!^%.*\r?\n)/gm;
/** JSON objects may follow each other with nothing between them. */
const JSON_START = new RegExp(`${YAML_START.source}|(?<=\\}\\s{0,20}[\\r\\n])(?=\\{)`, 'gm');
/** What comes along with text that is copied from a page. The parser names neither, and may stop a line later. */
const PASTED = [
  [/^```/m, 'remove this Markdown fence'],
  [/(?<=^[^#"'\n]*)\u00a0/m, 'replace this no-break space with a plain one'],
] as const;

/** Something wrong in a file. `field` is empty where the text itself cannot be read. */
export interface Fault {
  file: string;
  line: number;
  column: number;
  field: string;
  message: string;
}

/** One object from a file, and the way back to its lines. */
export interface Located {
  value: unknown;
  fault(path: Path, message: string): Fault;
  /** The object at a path below this one. */
  below(path: Path, value: unknown): Located;
}

export function describeFault({ file, line, column, field, message }: Fault): string {
  return `${file}${line > 0 ? `:${line}:${column}` : ''}: ${field ? `${field}: ` : ''}${message}`;
}

/**
 * Reads multi-document YAML or JSON as kubectl does, with null the same as absent. Each document is parsed only as it
 * is asked for, so that one at a time is in memory. One that cannot be read gives a fault.
 */
export async function readDocuments(path: string): Promise<Iterable<Located | Fault>> {
  const file = displayName(path);
  try {
    // As with kubectl, it is UTF-8 unless a byte-order mark says UTF-16.
    return documentsIn(legacyHookDecode(await buffer(bytesOf(path, MOST_BYTES))), file);
  } catch (error) {
    return [{ file, line: 0, column: 0, field: '', message: causeOf(error) }];
  }
}

export const isFault = (read: Located | Fault) => 'message' in read;

function* documentsIn(text: string, file: string): Generator<Located | Fault> {
  const budget = { characters: MOST_BYTES };
  let linesBefore = 0;
  for (const written of split(text, text.startsWith('{') ? JSON_START : YAML_START)) {
    const [firstLine, lineStarts] = [linesBefore, [0]];
    const faultAt = (offset: number, field: string, message: string): Fault => {
      const at = lineAt(lineStarts, offset);
      return { file, line: firstLine + at + 1, column: offset - (lineStarts[at] ?? 0) + 1, field, message };
    };
    if (countEntries(written) > MOST_ENTRIES) {
      yield faultAt(0, '', `has more than the limit of ${MOST_ENTRIES} lines and items. Split it into documents`);
      return;
    }
    const source = indentBrackets(written);
    for (const { index, 0: end } of source.matchAll(/\r\n?|\n/g)) lineStarts.push(index + end.length);
    linesBefore += lineStarts.length - 1;
    try {
      for (const { value, offsetOf } of parseYaml(source)) {
        const locate = (root: Path, value: unknown): Located => ({
          value,
          fault: (below, message) => faultAt(offsetOf([...root, ...below]), z.core.toDotPath(below), message),
          below: (below, inner) => locate([...root, ...below], inner),
        });
        dropNulls(value, budget);
        if (value !== null) yield locate([], value);
      }
    } catch (error) {
      const { reason, message, mark } = error as YAMLException;
      const pasted = mark && pastedNear(source, lineStarts, mark.position);
      const { offset, cause } = pasted ?? { offset: mark?.position ?? 0, cause: reason ?? message };
      yield faultAt(offset, '', `not valid YAML or JSON: ${cause}`);
      if (budget.characters < 0) return;
    }
  }
}

/** The index of the line that holds an offset. A search by halves, as a long document may have thousands of faults. */
const lineAt = (lineStarts: number[], offset: number) =>
  Math.round(bisect((at) => (lineStarts[Math.floor(at)] ?? Infinity) > offset, 0, lineStarts.length)) - 1;

function pastedNear(source: string, lineStarts: number[], position: number) {
  const start = lineStarts[lineAt(lineStarts, position) - 1] ?? 0;
  const near = source.slice(start, Math.min(position + 3, start + NEAR_CHARACTERS));
  for (const [pattern, cause] of PASTED) {
    const index = near.search(pattern);
    if (index >= 0) return { offset: start + index, cause };
  }
  return undefined;
}

function* split(text: string, starts: RegExp): Generator<string> {
  let start = 0;
  for (const { index } of text.matchAll(starts)) {
    yield text.slice(start, index);
    start = index;
  }
  yield text.slice(start);
}

/** Also counts each alias at its full size against `budget`, as a few nested ones can stand for gigabytes. */
function dropNulls(value: unknown, budget: { characters: number }, depth = 0): void {
  budget.characters -= 1 + (typeof value === 'string' ? value.length : 0);
  if (budget.characters < 0 || depth > MOST_DEPTH) throw new Error('its aliases make it too large or too deep');
  if (Array.isArray(value)) for (const item of value) dropNulls(item, budget, depth + 1);
  else if (value && typeof value === 'object') {
    for (const [key, inner] of Object.entries(value)) {
      budget.characters -= key.length;
      if (inner === null) Reflect.deleteProperty(value, key);
      else dropNulls(inner, budget, depth + 1);
    }
  }
}

export function throwFaults(faults: Fault[]): void {
  if (faults.length > 0) throw new Error(faults.map(describeFault).join('\n'));
}
