// An Express application with express-prom-bundle as it comes: each request hashes, and then awaits another service.
import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import express from 'express';
import promBundle from 'express-prom-bundle';

const [workMilliseconds, callMilliseconds] = ['WORK_MS', 'CALL_MS'].map((name) => Number(process.env[name]));
const BLOCK = Buffer.alloc(32_768);

function hash() {
  const used = () => Object.values(process.cpuUsage()).reduce((a, b) => a + b) / 1000;
  for (const until = used() + workMilliseconds; used() < until; ) createHash('sha256').update(BLOCK).digest();
}

const app = express();
app.get('/healthz', (_, response) => response.end());
app.use(promBundle());
app.get('/', async (_, response) => {
  hash();
  await sleep(callMilliseconds);
  response.end('ok');
});
const server = app.listen(Number(process.env.PORT), process.env.HOST);
// Some callers keep their connections for longer than Node's default.
server.keepAliveTimeout = 120_000;
process.on('SIGTERM', () => {
  server.close(() => process.exit());
  setInterval(() => server.closeIdleConnections(), 100);
});
