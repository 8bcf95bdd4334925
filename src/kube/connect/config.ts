import { existsSync, readFileSync } from 'node:fs';
import { isIPv6 } from 'node:net';
import { basename, delimiter, dirname, join, resolve } from 'node:path';
import { legacyHookDecode } from '@exodus/bytes/encoding-lite.js';
import { z } from 'zod';
import { indentBrackets, parseYaml } from '../yaml.ts';

/** kubectl's flags of the same names. */
export interface ConnectOptions {
  kubeconfig?: string;
  context?: string;
  namespace?: string;
  as?: string;
  asGroup?: string[];
}

/** A kubeconfig's `cluster`, `user` or `context`, by its own field names. */
export type Section = Record<string, unknown>;

/** The context in use, with its files' paths made absolute. */
export interface KubeContext {
  server: string;
  cluster: Section;
  user: Section;
  namespace?: string;
}

const SERVICE_ACCOUNT = '/var/run/secrets/kubernetes.io/serviceaccount';
const PATH_FIELDS = ['certificate-authority', 'client-certificate', 'client-key', 'tokenFile'];

const section = z.looseObject({}).nullish();
const entries = z
  .array(z.object({ name: z.coerce.string(), cluster: section, user: section, context: section }))
  .nullish();
const fileSchema = z.object({
  clusters: entries,
  users: entries,
  contexts: entries,
  'current-context': z.string().nullish(),
});

type ConfigFile = z.output<typeof fileSchema> & { folder: string };

/** Finds the cluster as kubectl does: the flag, KUBECONFIG, ~/.kube/config, then the pod's own. It never guesses. */
export function loadContext({ as, asGroup, ...options }: ConnectOptions): KubeContext {
  const found = findContext(options);
  const user = { ...found.user, ...(as && { as }), ...(asGroup && { 'as-groups': asGroup }) };
  return { ...found, user };
}

function findContext({ kubeconfig, context }: ConnectOptions): KubeContext {
  const paths = kubeconfig ? [kubeconfig] : defaultPaths();
  if (paths.length > 0) return pickContext(paths.map(readConfig), context);
  if (process.env.KUBERNETES_SERVICE_HOST && !context) return podContext(process.env.KUBERNETES_SERVICE_HOST);
  throw new Error('No kubeconfig was found. Name one with --kubeconfig or KUBECONFIG.');
}

function defaultPaths(): string[] {
  const listed = (process.env.KUBECONFIG ?? '').split(delimiter).filter(Boolean);
  // Not os.homedir(), which throws for a container's user that has no name.
  const home = process.env.HOME ?? process.env.USERPROFILE ?? '/';
  if (listed.length === 0) return [join(home, '.kube', 'config')].filter(existsSync);
  const present = listed.filter(existsSync);
  if (present.length > 0) return present;
  throw new Error(`KUBECONFIG names ${listed.join(', ')}, which does not exist.`);
}

function podContext(host: string): KubeContext {
  if (!existsSync(`${SERVICE_ACCOUNT}/token`)) {
    throw new Error('This pod has no ServiceAccount token. Set automountServiceAccountToken, or --kubeconfig.');
  }
  const server = `https://${isIPv6(host) ? `[${host}]` : host}:${process.env.KUBERNETES_SERVICE_PORT ?? 443}`;
  return {
    server,
    cluster: { server, 'certificate-authority': `${SERVICE_ACCOUNT}/ca.crt` },
    user: { tokenFile: `${SERVICE_ACCOUNT}/token` },
    namespace: readFileSync(`${SERVICE_ACCOUNT}/namespace`, 'utf8').trim(),
  };
}

function readConfig(path: string): ConfigFile {
  if (!existsSync(path)) throw new Error(`The kubeconfig ${path} does not exist.`);
  try {
    // PowerShell writes UTF-16, which this tells by its byte-order mark.
    const text = legacyHookDecode(readFileSync(path));
    const [document] = parseYaml(indentBrackets(text));
    return { ...fileSchema.parse(document?.value ?? {}), folder: dirname(path) };
  } catch (error) {
    // A YAML error goes on to quote the file, which holds credentials.
    const [cause] = (error instanceof z.ZodError ? z.prettifyError(error) : (error as Error).message).split('\n');
    throw new Error(`${path} is not a kubeconfig: ${cause}`);
  }
}

function pickContext(files: ConfigFile[], asked: string | undefined): KubeContext {
  const name = asked || files.map((file) => file['current-context']).find(Boolean);
  const context = findSection(files, 'context', name);
  const cluster = findSection(files, 'cluster', context?.cluster);
  if (context && typeof cluster?.server === 'string' && URL.canParse(cluster.server)) {
    const user = findSection(files, 'user', context.user) ?? {};
    return { server: cluster.server.replace(/\/$/, ''), cluster, user, namespace: context.namespace?.toString() };
  }
  if (context) throw new Error(`The kubeconfig's context "${name}" leads to no server URL.`);
  const names = files.flatMap((file) => file.contexts ?? []).map((entry) => entry.name);
  const cure = names.length > 0 ? ` Pick one with --context: ${names.join(', ')}.` : '';
  throw new Error(`The kubeconfig has no ${name ? `context "${name}"` : 'current context'}.${cure}`);
}

/** The first file to define a name wins. */
function findSection(files: ConfigFile[], kind: 'cluster' | 'user' | 'context', name: unknown): Section | undefined {
  for (const file of files) {
    const found = file[`${kind}s`]?.find((entry) => entry.name === String(name))?.[kind];
    if (!found) continue;
    const paths = PATH_FIELDS.filter((field) => found[field]).map((field) => [
      field,
      resolve(file.folder, String(found[field])),
    ]);
    // A plug-in's command is looked for on PATH, unless it is a path itself.
    const exec = found.exec as Section | undefined;
    const isPath = typeof exec?.command === 'string' && basename(exec.command) !== exec.command;
    const plugin = isPath && { exec: { ...exec, command: resolve(file.folder, String(exec.command)) } };
    return { ...found, ...Object.fromEntries(paths), ...plugin };
  }
  return undefined;
}
