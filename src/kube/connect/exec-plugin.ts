import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { z } from 'zod';
import { KubeError, NO_ANSWER } from '../errors.ts';
import { parseJson } from '../json.ts';
import type { Section } from './config.ts';

/** Time enough for a person to sign in. */
export const SIGN_IN_SECONDS = 600;
const MAX_OUTPUT_BYTES = 2 ** 20;
const CLUSTER_EXTENSION = 'client.authentication.k8s.io/exec';

const settingsSchema = z.object({
  apiVersion: z.string(),
  command: z.string(),
  args: z.array(z.coerce.string()).nullish(),
  env: z.array(z.object({ name: z.string(), value: z.coerce.string() })).nullish(),
  installHint: z.string().nullish(),
  provideClusterInfo: z.boolean().nullish(),
  interactiveMode: z.enum(['Never', 'IfAvailable', 'Always']).nullish(),
});
type Settings = z.output<typeof settingsSchema>;

const answerSchema = z.object({
  apiVersion: z.string(),
  status: z.object({
    token: z.string().nullish(),
    clientCertificateData: z.string().nullish(),
    clientKeyData: z.string().nullish(),
    expirationTimestamp: z.string().nullish(),
  }),
});
export type Identity = z.output<typeof answerSchema>['status'];

/** A kubeconfig's `exec` plug-in, run as client-go runs it: one at a time, and at the user's terminal. */
export class ExecPlugin {
  readonly #settings: unknown;
  readonly #clusterInfo: () => object;
  #identity: Identity | undefined;
  #running: Promise<Identity> | undefined;
  #child: ChildProcess | undefined;

  constructor(settings: unknown, clusterInfo: () => object) {
    this.#settings = settings;
    this.#clusterInfo = clusterInfo;
  }

  /** The last one, until it expires or is refused. */
  async identity(): Promise<Identity> {
    const expires = Date.parse(this.#identity?.expirationTimestamp ?? '');
    if (this.#identity && !(expires <= Date.now())) return this.#identity;
    this.#running ??= this.#run().finally(() => {
      this.#running = undefined;
    });
    this.#identity = await this.#running;
    return this.#identity;
  }

  /** Calls that were refused together cost one run between them. */
  forget(refused: Identity): void {
    if (this.#identity === refused) this.#identity = undefined;
  }

  close(): void {
    this.#child?.kill();
  }

  async #run(): Promise<Identity> {
    const { data: settings, error } = settingsSchema.safeParse(this.#settings);
    if (!settings) throw failure('in the kubeconfig', `has a wrong or missing ${error.issues[0]?.path.join('.')}`);
    const output = await this.#output(settings);
    // The output is never quoted, as it may hold a credential.
    const { apiVersion, status } = answerSchema.safeParse(parseJson(output)).data ?? {};
    if (!status?.token && !(status?.clientCertificateData && status.clientKeyData)) {
      throw failure(settings.command, 'printed no ExecCredential with a token or a certificate');
    }
    if (apiVersion !== settings.apiVersion) throw failure(settings.command, `did not answer in ${settings.apiVersion}`);
    return status;
  }

  async #output(settings: Settings): Promise<string> {
    const { apiVersion, command, args, env, installHint, provideClusterInfo, interactiveMode } = settings;
    const interactive = interactiveMode !== 'Never' && process.stdin.isTTY === true;
    if (interactiveMode === 'Always' && !interactive) throw failure(command, 'needs a terminal');
    const spec = { interactive, ...(provideClusterInfo && { cluster: this.#clusterInfo() }) };
    const child = spawn(command, args ?? [], {
      env: {
        ...process.env,
        ...Object.fromEntries(env?.map(({ name, value }) => [name, value]) ?? []),
        KUBERNETES_EXEC_INFO: JSON.stringify({ kind: 'ExecCredential', apiVersion, spec }),
      },
      stdio: [interactive ? 'inherit' : 'ignore', 'pipe', 'inherit'],
    });
    this.#child = child;
    let output = '';
    let fault: string | undefined;
    const end = (why: string) => {
      fault = why;
      child.kill('SIGKILL');
      child.stdout.destroy();
    };
    const timer = setTimeout(end, SIGN_IN_SECONDS * 1000, `did not end within ${SIGN_IN_SECONDS} s`);
    child.stdout.setEncoding('utf8').on('data', (text: string) => {
      output += text;
      if (output.length > MAX_OUTPUT_BYTES) end('printed over 1 MiB');
    });
    try {
      const [code, signal] = await once(child, 'close');
      if (code !== 0) fault ??= `failed with ${code === null ? signal : `exit code ${code}`}`;
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      fault =
        code === 'ENOENT' ? `was not found${installHint ? `. ${installHint.trim()}` : ''}` : `cannot be run (${code})`;
    } finally {
      clearTimeout(timer);
    }
    if (fault) throw failure(command, fault);
    return output;
  }
}

/** What `provideClusterInfo` tells a plug-in. */
export function clusterInfoOf(cluster: Section, authority: string | undefined): object {
  const extensions: Section[] = Array.isArray(cluster.extensions) ? cluster.extensions : [];
  const shared = ['server', 'tls-server-name', 'insecure-skip-tls-verify', 'proxy-url', 'disable-compression'];
  return {
    ...Object.fromEntries(shared.filter((field) => cluster[field]).map((field) => [field, cluster[field]])),
    'certificate-authority-data': authority && Buffer.from(authority).toString('base64'),
    config: extensions.find((each) => each?.name === CLUSTER_EXTENSION)?.extension ?? null,
  };
}

const failure = (command: string, fault: string) =>
  new KubeError(NO_ANSWER, `The credential plug-in ${command} ${fault}`);
