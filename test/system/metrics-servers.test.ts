import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { describe, expect, onTestFinished, test } from 'vitest';
import { PrometheusClient } from '../../src/metrics/prometheus/client.ts';
import { loadPrometheusServers, parsePrometheusServer } from '../../src/metrics/prometheus/config.ts';
import { selfSigned } from '../support/certificates.ts';
import { BY_NAME, openSource, podAt, serve } from '../support/metrics.ts';

const success = (result = [], more = {}) =>
  JSON.stringify({ status: 'success', data: { resultType: 'vector', result }, ...more });

function mountedFiles() {
  const folder = mkdtempSync(join(tmpdir(), 'kneescaler-files-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return (name: string, content: string | Buffer) => {
    writeFileSync(join(folder, name), content);
    return join(folder, name);
  };
}

function clientOf(settings) {
  const client = new PrometheusClient(parsePrometheusServer({ name: 'main', ...settings }));
  onTestFinished(() => client.close());
  return client;
}

describe('credentials', () => {
  async function recordingServer(server?) {
    const seen = [];
    const { port } = await serve(async (request, response) => {
      const peer = request.socket.getPeerCertificate?.().subject.CN;
      seen.push({ ...request.headers, path: request.url, form: new URLSearchParams(await text(request)), peer });
      response.end(success());
    }, server);
    return { seen, url: `${server ? 'https' : 'http'}://127.0.0.1:${port}` };
  }

  test('a token and a tenant are read again when they are rotated', async () => {
    const [write, { seen, url }] = [mountedFiles(), await recordingServer()];
    const tenant = { valueFile: write('tenant', 'a\n') };
    const client = clientOf({ url: `${url}/prometheus/`, bearerTokenFile: write('token', 'one\n'), tenant });
    await client.instant('up');
    write('token', 'two');
    write('tenant', 'b');
    await client.instant('up');
    expect(seen).toMatchObject([
      { authorization: 'Bearer one', 'x-scope-orgid': 'a', path: '/prometheus/api/v1/query' },
      { authorization: 'Bearer two', 'x-scope-orgid': 'b' },
    ]);
    expect(Object.fromEntries(seen[0].form)).toMatchObject({ partial_response: 'false', deny_partial_response: '1' });
  });

  test('basic authentication', async () => {
    const { seen, url } = await recordingServer();
    await clientOf({ url, basicAuth: { username: 'me', passwordFile: mountedFiles()('pass', 'a b\n') } }).instant('up');
    expect(seen[0].authorization).toBe(`Basic ${btoa('me:a b')}`);
  });

  test('the authority and the client certificate are read again when they are rotated', async () => {
    const [own, first, second] = ['server', 'first', 'second'].map(selfSigned);
    const server = createServer({ ...own, requestCert: true, ca: [first.cert, second.cert] });
    const [write, { seen, url }] = [mountedFiles(), await recordingServer(server)];
    const mount = (ca, { cert, key }) => ({
      caFile: write('ca', ca),
      certFile: write('crt', cert),
      keyFile: write('key', key),
    });
    const client = clientOf({ url, tls: mount(first.cert, first) });
    await expect(client.instant('up')).rejects.toThrow('SELF_SIGNED');
    for (const identity of [first, second]) {
      mount(own.cert, identity);
      await client.instant('up');
    }
    expect(seen.map(({ peer }) => peer)).toEqual(['first', 'second']);
  });

  test('a missing file is named by its setting, and nothing is sent', async () => {
    const { seen, url } = await recordingServer();
    await expect(clientOf({ url, bearerTokenFile: '/no/such/file' }).instant('up')).rejects.toThrow('bearerTokenFile');
    expect(seen).toEqual([]);
  });
});

describe('a faulty server', () => {
  async function readerOf(listener, settings = {}) {
    const { port } = await serve(listener);
    const server = parsePrometheusServer({ name: 'main', url: `http://127.0.0.1:${port}`, ...settings });
    let time = 0;
    const { read } = openSource({ prometheusServers: [server], now: () => time });
    return (intervalSeconds = 5) => {
      time += 5;
      return read([podAt('web-0', 1)], { metrics: { source: 'Prometheus', ...BY_NAME }, intervalSeconds });
    };
  }

  /** The rows of a pod that has served 10 requests a second until `sampled`. */
  const rows = (now: number, sampled: number) =>
    Object.entries({ count: 10 * sampled, sum: sampled, time: sampled }).map(([part, value]) => ({
      metric: { namespace: 'shop', pod: 'web-0', kneescaler_part: part },
      value: [now, `${value}`],
    }));

  test.each([
    ['PartialAnswer', 200, success(rows(1, 1), { warnings: ['store hunter2 is down'] })],
    ['PartialAnswer', 200, success(rows(1, 1), { isPartial: true })],
    ['StaleData', 200, success(rows(1000, 700))],
    ['InvalidAnswer', 200, '<html>hunter2</html>'],
    ['InvalidAnswer', 200, success([null])],
    ['PrometheusUnavailable', 503, JSON.stringify({ status: 'error', error: 'hunter2', data: { result: rows(1, 1) } })],
    ['PrometheusUnavailable', 429, ''],
    ['PrometheusRejected', 401, 'hunter2'],
    ['PrometheusRejected', 302, ''],
  ])('is reported as %s (HTTP %i)', async (reason, status, body) => {
    const read = await readerOf((_, response) => response.writeHead(status).end(body));
    expect((await read()).problem).toEqual({ reason, message: expect.not.stringContaining('hunter2') });
  });

  test('that hangs does not hold up the read, and is then reported', async () => {
    const read = await readerOf(() => {}, { timeout: '1s' });
    expect(await read(0.05)).toEqual({ kind: 'waiting' });
    await expect.poll(async () => (await read(0.05)).problem?.message, { timeout: 20_000 }).toContain('within 1s');
    expect((await read(0.05)).kind).toBe('problem');
  });

  test('that lacks the functions for native histograms is asked without them', async () => {
    let refused = 0;
    const read = await readerOf(async (request, response) => {
      if (!(await text(request)).includes('histogram_count')) return response.end(success(rows(1, 1)));
      refused++;
      response.writeHead(422).end(JSON.stringify({ status: 'error', error: 'unknown func "histogram_count"' }));
    });
    expect([(await read()).kind, (await read()).kind, refused]).toEqual(['waiting', 'waiting', 1]);
  });

  test('that scrapes once a minute gives each minute once, and is stale when it stops', async () => {
    let now = 6000;
    const sampled = () => Math.min(6180, now - (now % 60));
    const read = await readerOf((_, response) =>
      response.end(success(rows(now, sampled()), { warnings: ['PromQL info: x'] })),
    );
    const readings = [];
    for (; now < 6400; now += 5) readings.push(await read());
    const counts = { requests: 600, latencySeconds: 60, errors: 0 };
    const minute = { seconds: 60, pods: 1, ...counts, perPod: [{ name: 'web-0', ...counts }] };
    expect(readings.flatMap(({ traffic }) => traffic ?? [])).toEqual([minute, minute, minute]);
    expect(readings.findIndex(({ problem }) => problem?.reason === 'StaleData') * 5).toBe(180 + 185);
  });
});

describe("the administrator's file", () => {
  const YAML = 'servers:\n  - name: main\n    url: http://prometheus:9090\n';

  test.each([YAML, `\uFEFF${YAML}`, Buffer.from(`\uFEFF${YAML}`, 'utf16le')])('is read (%#)', async (content) => {
    const servers = await loadPrometheusServers(mountedFiles()('servers.yaml', content));
    expect(servers).toMatchObject([{ name: 'main', url: 'http://prometheus:9090', allowCustomQueries: false }]);
  });

  test.each([
    [YAML.replace('//', '//me:secret@'), 'servers.0.url: must be an http or https URL with no user name'],
    [`${YAML}    token: secret\n`, 'Unrecognized key: "token"'],
    [`${YAML}    tls: { certFile: a }\n`, 'servers.0.tls: set certFile and keyFile together'],
    [YAML + YAML.slice(9), 'names must differ'],
    ['servers: [', 'servers.yaml: '],
  ])('is refused, naming the fault (%#)', async (content, fault) => {
    await expect(loadPrometheusServers(mountedFiles()('servers.yaml', content))).rejects.toThrow(fault);
  });
});
