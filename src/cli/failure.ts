import { CommanderError } from 'commander';
import { printable } from '../report/text.ts';

export const EXIT_FAILED = 1;
const EXIT_USAGE = 2;

/** The command line itself is wrong: an option is missing, or two conflict. */
export class UsageError extends Error {
  override name = 'UsageError';
}

/** The one way out for every error: says what went wrong on standard error, and gives the exit code. */
export function reportFailure(error: unknown): number {
  // Commander has already printed its help, version or complaint.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : EXIT_USAGE;
  const failure = error instanceof Error ? error : new Error(String(error));
  const text = (process.env.KNEESCALER_DEBUG && failure.stack) || failure.message;
  process.stderr.write(`error: ${text.split('\n').map(printable).join('\n')}\n`);
  return failure instanceof UsageError ? EXIT_USAGE : EXIT_FAILED;
}
