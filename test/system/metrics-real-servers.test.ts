import { spawnSync } from 'node:child_process';
import { Agent } from 'node:http';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { fetchStatus } from '../../src/local/backend.ts';
import { freePorts, ROOT, startProcess, waitFor } from '../cluster/support/processes.ts';
import { lacks, scratch, startApp } from '../support/apps.ts';
import { BY_NAME, openSource, podAt, series, serve } from '../support/metrics.ts';

const hasGunicorn = spawnSync('gunicorn', ['--check-config', 'prometheus_client:make_wsgi_app()']).status === 0;

describe("a scrape waits as long as a request, and the server's own timer misses that", () => {
  const SECONDS = 0.4;
  async function queueBehind(command, env, metrics) {
    const [folder, [port]] = [scratch(), await freePorts(1)];
    const settings = {
      PATH: process.env.PATH,
      HOST: '127.0.0.1',
      PORT: port,
      PROMETHEUS_MULTIPROC_DIR: folder,
      PYTHONDONTWRITEBYTECODE: '1',
    };
    const server = startProcess(command, join(folder, 'log'), {
      cwd: join(ROOT, 'bench/live/apps'),
      env: { ...settings, ...env },
    });
    onTestFinished(() => server.stop());
    const get = (path) => fetchStatus({ host: '127.0.0.1', port }, path, 30, new Agent());
    await waitFor('the server', async () => (await get('/')) === 200);
    const { read } = openSource();
    const scrape = async () =>
      (await read([podAt('web-0', port)], { metrics, intervalSeconds: 60 })).traffic?.perPod[0];
    await scrape();
    const idle = await scrape();
    const requests = Promise.all([1, 2, 3, 4].map(() => get('/')));
    await sleep(100);
    const busy = await scrape();
    await requests;
    const after = await scrape();
    expect(busy.scrapeSeconds).toBeGreaterThan(idle.scrapeSeconds + SECONDS / 2);
    return {
      requests: busy.requests + after.requests,
      seconds: busy.latencySeconds + after.latencySeconds,
      waited: busy.scrapeSeconds,
    };
  }

  test.skipIf(lacks(hasGunicorn, 'gunicorn and python3-prometheus-client'))('in gunicorn', async () => {
    const command = ['gunicorn', '--config', 'gunicorn_app.py', 'gunicorn_app:app'];
    const { requests, seconds, waited } = await queueBehind(
      command,
      { WORKERS: 1, WORK_MS: 0, CALL_MS: 1000 * SECONDS },
      BY_NAME,
    );
    expect(requests).toBe(4);
    expect(waited).toBeGreaterThan((2 * seconds) / requests);
  });

  test('in Express', async () => {
    const env = { WORK_MS: 1000 * SECONDS, CALL_MS: 0 };
    expect((await queueBehind([process.execPath, 'express.ts'], env, { preset: 'prom-client' })).requests).toBe(4);
  });
});

const hasUvicorn = spawnSync('/usr/bin/python3', ['-c', 'import uvicorn, starlette, prometheus_client']).status === 0;

describe.skipIf(lacks(hasUvicorn, 'uvicorn, python3-starlette and python3-prometheus-client'))(
  'uvicorn with four workers',
  () => {
    async function readings(env, isEnough) {
      const uvicorn = '/usr/bin/python3 -m uvicorn --host 127.0.0.1 --port $PORT --workers 4 starlette_app:app';
      const { server, port, send } = await startApp(uvicorn.split(' '), env);
      await waitFor('every worker', () => server.log().match(/startup complete/g)?.length === 4);
      const { read } = openSource();
      const all = [];
      while (all.length < 60 && !isEnough(all)) {
        await send(40);
        all.push(await read([podAt('web-0', port)]));
      }
      return all;
    }

    test('is named as unreadable, for good, where each has its own registry', async () => {
      const all = await readings({}, (all) => all.filter(({ problem }) => problem).length === 10);
      expect(all.slice(-10).map(({ problem }) => problem?.reason)).toEqual(Array(10).fill('CountersUnstable'));
    });

    test('is read exactly, through the redirect of its mount, where they share one', async () => {
      const all = await readings({ PROMETHEUS_MULTIPROC_DIR: scratch() }, (all) => all.length === 11);
      expect(all.slice(1).map(({ traffic }) => traffic.requests)).toEqual(Array(10).fill(40));
    });
  },
);

test("the scraper's own delays are not taken for the pod's, and a proxy's page is not timed", async () => {
  const { port } = await serve((_, response) => {
    response.end(series('', 1, 1) + series('reporter="destination"', 1, 1, 'istio_request_duration_milliseconds'));
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 500);
  });
  const { read } = openSource();
  async function scrapeSeconds(metrics) {
    await read([podAt('web-0', port)], { metrics });
    return (await read([podAt('web-0', port)], { metrics })).traffic.perPod[0].scrapeSeconds;
  }
  expect(await scrapeSeconds(BY_NAME)).toBeLessThan(0.25);
  expect(await scrapeSeconds({ preset: 'istio', port })).toBeUndefined();
});
