import { createReadStream } from 'node:fs';
import { stat, writeFile } from 'node:fs/promises';
import type { Progress } from '../progress.ts';

const CAUSES: Record<string, string> = {
  ENOENT: 'There is no such file or folder.',
  ENOTDIR: 'Part of its path is not a folder.',
  EISDIR: 'It is a folder. Name a file.',
  EACCES: 'Permission was denied.',
  EROFS: 'The file system is read-only.',
  ENOSPC: 'The disk is full.',
};

export const displayName = (file: string) => (file === '-' ? 'standard input' : file);

export function causeOf(error: unknown): string {
  const { code = '', message } = error as NodeJS.ErrnoException;
  return CAUSES[code] ?? message;
}

/** The bytes of a file, or of standard input for `-`. A file over the limit is refused before it is read. */
export async function* bytesOf(file: string, mostBytes: number, progress?: Progress): AsyncGenerator<Uint8Array> {
  const size = file === '-' ? 0 : (await stat(file)).size;
  const tooLarge = () =>
    new Error(`It is larger than the limit of ${mostBytes / 2 ** 20} MiB. Give a smaller part of it.`);
  if (size > mostBytes) throw tooLarge();
  let done = 0;
  for await (const chunk of file === '-' ? process.stdin : createReadStream(file)) {
    done += chunk.length;
    if (done > mostBytes) throw tooLarge();
    yield chunk;
    if (size > 0) progress?.(done / size);
  }
}

/** Refuses to write a page over a file that the same command reads. */
export async function refuseOverwrite(output: string | undefined, inputs: (string | undefined)[]): Promise<void> {
  const identify = async (file?: string) => {
    const found = file ? await stat(file).catch(() => undefined) : undefined;
    return found?.isFile() ? `${found.dev}:${found.ino}` : undefined;
  };
  const [target, ...sources] = await Promise.all([output, ...inputs].map(identify));
  if (target && sources.includes(target)) throw new Error(`${output} is an input. Give --html another file.`);
}

export async function writeText(file: string, text: string): Promise<void> {
  await writeFile(file, text).catch((error) => {
    throw new Error(`Cannot write ${file}. ${causeOf(error)}`, { cause: error });
  });
}
