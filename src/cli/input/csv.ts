import type { CsvOptions } from '../../history/csv/column.ts';
import type { History } from '../../history/history.ts';
import { note } from '../output.ts';
import { withProgress } from '../progress.ts';
import { bytesOf, causeOf, displayName } from './files.ts';

const MOST_BYTES = 256 * 2 ** 20;

/** Reads a CSV under a progress bar. Notes wait until the bar is gone, and errors get the file's name. */
export async function readCsv(file: string, reader: 'readHistory' | 'readLoad', flags: CsvOptions): Promise<History> {
  const read = (await import('../../history/csv/read.ts'))[reader];
  const notes: string[] = [];
  const options = { ...flags, onNote: (text: string) => notes.push(text) };
  try {
    return await withProgress('Reading', (progress) => read(bytesOf(file, MOST_BYTES, progress), options));
  } catch (error) {
    throw new Error(`Cannot read ${displayName(file)}. ${causeOf(error)}`, { cause: error });
  } finally {
    for (const text of notes) note(text);
  }
}
