import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { parse } from 'yaml';
import { execute } from './execute.ts';

/** Commands whose JSON needs no cluster. The files are those of the first release. */
const JSON_COMMANDS = [
  'plan --rate 100 --service-time 9ms',
  'plan --rate 100 --service-time 50ms --servers 8 --objective 200ms --percentile 95',
  'validate examples/web',
  'analyze examples/history.csv',
  'simulate --duration 10m --peak-rate 100',
  // Its `reasons` has a key only for those that came up, and ten minutes are too few for the pods to shrink.
  'simulate --duration 1h --shape ramp --peak-rate 100 --headroom None',
];

/** All that a program can rely on in the checkout at `root`, one line for each thing. */
export async function surfaceOf(root: string): Promise<string[]> {
  const read = (path: string) => readFileSync(join(root, path), 'utf8');
  const load = (path: string) => import(join(root, path));
  const { createProgram } = await load('src/cli/program.ts');
  const { Telemetry } = await load('src/operator/telemetry.ts');
  // Earlier releases give the page whole, and not in pieces.
  const page = await text(await new Telemetry('0').page({ leads: true, ready: true, faults: [], policies: [] }));
  const [crd] = parse(read('crds/kneepolicies.yaml')).spec.versions;
  const kinds = {
    export: [
      ...Object.keys(await load('src/index.ts')),
      ...namesIn(read('src/index.ts'), /\btype (\w+)|(?<=export type \{[^}]*)\b(\w+)/g),
    ],
    flag: createProgram().commands.flatMap(flagsOf),
    json: (await Promise.all(JSON_COMMANDS.map((command) => keysPrintedBy(root, command)))).flat(),
    crd: fieldsOf(crd.schema.openAPIV3Schema, crd.name),
    value: fieldsOf(JSON.parse(read('charts/kneescaler/values.schema.json')), 'values'),
    metric: namesIn(page, /^# TYPE (kneescaler_\w+ \w+)/gm),
  };
  const lines = Object.entries(kinds).flatMap(([kind, names]) => names.map((name) => `${kind} ${name}`));
  return [...new Set(lines)].sort();
}

const namesIn = (text: string, pattern: RegExp) => [...text.matchAll(pattern)].map(([, one, other]) => one ?? other);

function flagsOf(command): string[] {
  return command.options.flatMap(({ long, short, argChoices = [] }) =>
    [long, short, ...argChoices.map((choice) => `${long}=${choice}`)]
      .filter(Boolean)
      .map((flag) => `${command.name()} ${flag}`),
  );
}

function fieldsOf(schema, path: string): string[] {
  const own = [`${path}: ${schema.type ?? 'any'}`, ...(schema.enum ?? []).map((value) => `${path}=${value}`)];
  const below = Object.entries(schema.properties ?? {}).flatMap(([name, field]) => fieldsOf(field, `${path}.${name}`));
  return [...own, ...below, ...(schema.items ? fieldsOf(schema.items, `${path}[]`) : [])];
}

async function keysPrintedBy(root: string, command: string): Promise<string[]> {
  const words = command.split(' ');
  const { code, stdout, stderr } = await execute([
    process.execPath,
    join(root, 'bin/kneescaler.js'),
    ...words,
    '--json',
  ]);
  if (code !== 0) throw new Error(`${command} failed: ${stderr}`);
  return keysOf(JSON.parse(stdout), `${words[0]} `);
}

function keysOf(value: unknown, path: string): string[] {
  if (Array.isArray(value)) return value.flatMap((item) => keysOf(item, `${path}[]`));
  if (typeof value !== 'object' || value === null) return [];
  return Object.entries(value).flatMap(([key, part]) => [`${path}.${key}`, ...keysOf(part, `${path}.${key}`)]);
}
