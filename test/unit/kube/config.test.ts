import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { KubeClient } from '../../../src/kube/client.ts';
import { loadContext } from '../../../src/kube/connect/config.ts';
import { Credentials } from '../../../src/kube/connect/credentials.ts';

let folder: string;
beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), 'kneescaler-config-'));
  for (const name of ['KUBECONFIG', 'KUBERNETES_SERVICE_HOST']) vi.stubEnv(name, undefined);
  vi.stubEnv('HOME', folder);
});
afterEach(() => {
  vi.unstubAllEnvs();
  rmSync(folder, { recursive: true });
});

function file(name: string, content: string | Buffer): string {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

const configText = (name: string, port: number, user = {}) =>
  JSON.stringify({
    clusters: [{ name, cluster: { server: `https://127.0.0.1:${port}` } }],
    users: [{ name: 'shared', user }],
    contexts: [{ name, context: { cluster: name, user: 'shared', namespace: `in-${name}` } }],
    'current-context': name,
  });

test('KUBECONFIG merges as kubectl does: the first wins, and missing or empty files are passed over', () => {
  const files = [join(folder, 'gone'), file('empty', ''), file('a', configText('a', 1)), file('b', configText('b', 2))];
  vi.stubEnv('KUBECONFIG', files.join(delimiter));
  expect(new KubeClient()).toMatchObject({ server: 'https://127.0.0.1:1', namespace: 'in-a' });
  expect(new KubeClient({ context: 'b', namespace: 'x' })).toMatchObject({
    server: 'https://127.0.0.1:2',
    namespace: 'x',
  });
});

test.each(['utf8', 'utf16le'])('a file with a byte-order mark is read as %s', (encoding) => {
  const kubeconfig = file('a', Buffer.from(`\ufeff${configText('a', 1)}`, encoding));
  expect(new KubeClient({ kubeconfig }).namespace).toBe('in-a');
});

test('a file is read as YAML 1.1, with merges, binary and a closing bracket under its key', () => {
  const text = `
clusters:
- name: a
  cluster: &base { server: "https://127.0.0.1:1" }
- name: b
  cluster: { <<: *base, insecure-skip-tls-verify: yes, tls-server-name: !!binary YXBp }
contexts:
- name: b
  context: {
    cluster: b
  }
current-context: b`;
  const { cluster } = loadContext({ kubeconfig: file('a', text) });
  expect(cluster).toEqual({
    server: 'https://127.0.0.1:1',
    'insecure-skip-tls-verify': true,
    'tls-server-name': 'api',
  });
});

test('no cluster is ever guessed', () => {
  expect(() => new KubeClient()).toThrow('No kubeconfig was found');
  expect(() => new KubeClient({ kubeconfig: join(folder, 'gone') })).toThrow('gone does not exist');
  const kubeconfig = file('a', configText('a', 1));
  expect(() => new KubeClient({ kubeconfig, context: 'b' })).toThrow('Pick one with --context: a');
});

test('a broken file is named but not quoted', () => {
  const kubeconfig = file('bad', 'users:\n- token: s3cret\n  : [');
  expect(() => new KubeClient({ kubeconfig })).toThrow(/^(?!.*s3cret).*bad is not a kubeconfig/s);
});

const authorizationOf = async (credentials) =>
  new Headers((await credentials.present()).options.headers).get('authorization');

test('a token file is found beside the kubeconfig, and followed when it is rotated', async () => {
  const kubeconfig = file('a', configText('a', 1, { tokenFile: 'token' }));
  const credentials = new Credentials(loadContext({ kubeconfig }));
  for (const token of ['first', 'second']) {
    file('token', `${token}\n`);
    expect(await authorizationOf(credentials)).toBe(`Bearer ${token}`);
  }
});

test('a client certificate is taken from data or from a file', async () => {
  const user = { 'client-certificate-data': btoa('certificate'), 'client-key': file('key', 'key') };
  const credentials = new Credentials(loadContext({ kubeconfig: file('a', configText('a', 1, user)) }));
  expect((await credentials.present()).options).toMatchObject({
    cert: 'certificate',
    key: 'key',
    rejectUnauthorized: true,
  });
});

test('a plug-in is run again once its credential has expired, and what it prints wrongly is never quoted', async () => {
  const apiVersion = 'client.authentication.k8s.io/v1';
  const credentialsOf = (code) =>
    new Credentials(
      loadContext({
        kubeconfig: file(
          'a',
          configText('a', 1, { exec: { apiVersion, command: process.execPath, args: ['--print', code] } }),
        ),
      }),
    );
  const expiring = (ms) =>
    credentialsOf(
      `JSON.stringify({ apiVersion: '${apiVersion}', status: { token: 'a' + process.pid, expirationTimestamp: new Date(Date.now() + ${ms}) } })`,
    );
  const [lasting, spent] = [expiring(60_000), expiring(-1)];
  expect(await authorizationOf(lasting)).toBe(await authorizationOf(lasting));
  expect(await authorizationOf(spent)).not.toBe(await authorizationOf(spent));
  await expect(credentialsOf('"s3cret"').present()).rejects.toThrow(/^(?!.*s3cret).*printed no ExecCredential/);
});

test('a credential plug-in is run', async () => {
  const apiVersion = 'client.authentication.k8s.io/v1';
  const answer = JSON.stringify({ apiVersion, kind: 'ExecCredential', status: { token: 'minted' } });
  const exec = { apiVersion, command: process.execPath, args: ['--print', `'${answer}'`] };
  const credentials = new Credentials(loadContext({ kubeconfig: file('a', configText('a', 1, { exec })) }));
  expect(await authorizationOf(credentials)).toBe('Bearer minted');
});
