import { readFile } from 'node:fs/promises';
import { legacyHookDecode } from '@exodus/bytes/encoding-lite.js';
import { parse } from 'yaml';
import { z } from 'zod';
import { labelName } from '../../policy/metrics-matchers.ts';
import { shortName } from '../../policy/metrics-names.ts';
import { duration } from '../../policy/rules.ts';

const file = z.string().min(1);

function isPlainUrl(text: string): boolean {
  const url = URL.parse(text);
  return url !== null && /^https?:$/.test(url.protocol) && url.username === '' && url.password === '';
}

const basicAuth = z
  .strictObject({ username: z.string().optional(), usernameFile: file.optional(), passwordFile: file })
  .refine((self) => !self.username !== !self.usernameFile, 'set either username or usernameFile');

const tls = z
  .strictObject({
    caFile: file.optional(),
    certFile: file.optional(),
    keyFile: file.optional(),
    serverName: z.string().optional(),
    insecureSkipVerify: z.boolean().optional(),
  })
  .refine((self) => !self.certFile === !self.keyFile, 'set certFile and keyFile together');

const tenant = z
  .strictObject({
    header: z
      .string()
      .regex(/^[A-Za-z][A-Za-z0-9-]*$/, 'must be a header name')
      .default('X-Scope-OrgID'),
    value: z.string().optional(),
    valueFile: file.optional(),
  })
  .refine((self) => !self.value !== !self.valueFile, 'set either value or valueFile');

export const serverSchema = z
  .strictObject({
    name: shortName,
    url: z.string().refine(isPlainUrl, 'must be an http or https URL with no user name or password in it'),
    bearerTokenFile: file.optional(),
    basicAuth: basicAuth.optional(),
    tls: tls.optional(),
    tenant: tenant.optional(),
    timeout: duration('100ms', '10m').default('10s'),
    maxSampleAge: duration('1s', '1h').default('3m'),
    allowCustomQueries: z.boolean().default(false),
    /** By a broker's namespace: the other namespaces whose policies may read its queues. */
    queueReaders: z.record(shortName, z.array(z.union([z.literal('*'), shortName]))).default({}),
    namespaceLabel: labelName.default('namespace'),
    podLabel: labelName.default('pod'),
    replicaLabels: z.array(z.string().regex(/^[a-zA-Z_][a-zA-Z0-9_]*$/, 'must be a label name')).default([]),
    matchLabels: z.record(labelName, z.string()).default({}),
  })
  .refine((self) => !(self.bearerTokenFile && self.basicAuth), 'set bearerTokenFile or basicAuth, not both');

const configSchema = z.strictObject({
  servers: z
    .array(serverSchema)
    .refine((servers) => new Set(servers.map(({ name }) => name)).size === servers.length, 'names must differ')
    .default([]),
});

/** A server as the administrator writes it. */
type PrometheusServerInput = z.input<typeof serverSchema>;
export type PrometheusServer = z.output<typeof serverSchema>;

class InvalidPrometheusConfigError extends Error {
  override name = 'InvalidPrometheusConfigError';
}

function check<Schema extends z.ZodType>(schema: Schema, input: unknown, origin: string): z.output<Schema> {
  const parsed = schema.safeParse(input);
  if (parsed.success) return parsed.data;
  const faults = parsed.error.issues.map(({ path, message }) => [path.join('.'), message].filter(Boolean).join(': '));
  throw new InvalidPrometheusConfigError(`${origin}: ${faults.join('; ')}`);
}

export function parsePrometheusServer(input: PrometheusServerInput): PrometheusServer {
  return check(serverSchema, input, 'Prometheus server');
}

/** Reads the administrator's YAML or JSON file of servers. */
export async function loadPrometheusServers(path: string): Promise<PrometheusServer[]> {
  let document: unknown;
  try {
    document = parse(legacyHookDecode(await readFile(path)));
  } catch (cause) {
    throw new InvalidPrometheusConfigError(`${path}: ${(cause as Error).message}`, { cause });
  }
  return check(configSchema, document ?? {}, path).servers;
}
