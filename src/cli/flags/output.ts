import type { Command } from 'commander';
import type { Charts } from '../../report/page.ts';
import { type Report, textReport } from '../../report/report.ts';
import { writeText } from '../input/files.ts';
import { note, print, printJson } from '../output.ts';

export interface OutputFlags {
  json?: boolean;
  html?: string;
}

export const JSON_FLAG = ['--json', 'print the result as JSON'] as const;

export function addOutputFlags(command: Command): Command {
  return command
    .optionsGroup('Output:')
    .option(...JSON_FLAG)
    .option('--html <file>', 'also write a self-contained page with charts');
}

/** Shows a result in the forms that were asked for. The page comes first, so that a closed pipe cannot lose it. */
export async function deliver(
  flags: OutputFlags,
  result: object,
  report: Report,
  charts?: () => Charts,
  page = () => report,
) {
  try {
    if (flags.html === undefined || !charts) return;
    const { htmlPage } = await import('../../report/page.ts');
    await writeText(flags.html, htmlPage(page(), charts()));
    note(`Wrote ${flags.html}`);
  } finally {
    if (flags.json) printJson(result);
    else print(textReport(report));
  }
}
