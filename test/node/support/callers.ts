// Callers run in a process of their own inside the node's network, so that their requests go through a Service.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { Agent, get } from 'node:http';
import { fileURLToPath } from 'node:url';
import { generateLoad, type LoadReport, type Outcome } from '../../../src/local/load.ts';
import type { RealNode } from './node.ts';

export interface Calls {
  /** Requests a second: one figure until `setRate` gives another, or one for each second. */
  rate: number | number[];
  /** It stops by itself after this long. */
  seconds: number;
  seed?: number;
  /** The share of requests from callers that keep their connection. The others open one each. */
  keptShare?: number;
  timeoutSeconds?: number;
}

const KEEPERS = 40;

/** Starts the process, which can then call any number of Services. */
export function startCallers(node: RealNode) {
  const [command, ...args] = [...node.enter, process.execPath, fileURLToPath(import.meta.url)];
  const child = spawn(command, args, { stdio: ['ignore', 'inherit', 'inherit', 'ipc'] }).setMaxListeners(0);
  let loads = 0;

  async function call(service: string, calls: Calls) {
    const { spec } = await node.client.get(`/api/v1/namespaces/default/services/${service}`);
    const [id, outcomes, done] = [loads++, [] as Outcome[], Promise.withResolvers<LoadReport>()];
    child.on('message', (message) => {
      if (message.id !== id) return;
      outcomes.push(...message.outcomes);
      if (message.report) done.resolve(message.report);
    });
    child.on('exit', () => done.resolve(undefined));
    child.send({ id, address: { host: spec.clusterIP, port: spec.ports[0].port }, calls });
    return {
      outcomes,
      finished: done.promise,
      setRate: (rate: number) => child.send({ id, change: { rate } }),
      stop() {
        if (child.connected) child.send({ id, stop: true });
        return done.promise;
      },
    };
  }
  return { call, stop: () => child.kill() && once(child, 'exit') };
}

/** Gives the status: 502 for a broken connection, and 504 for no answer in time. */
function request(options: object, signal: AbortSignal): Promise<number> {
  return new Promise((resolve) => {
    const sent = get({ ...options, signal }, (response) => {
      response.on('close', () => resolve(response.complete ? response.statusCode : 502)).resume();
    });
    // A server may close a kept connection just as it is used. Browsers and Go's client then try again, and so does this.
    sent.on('error', () => resolve(signal.aborted ? 504 : sent.reusedSocket ? request(options, signal) : 502));
  });
}

async function makeCalls(id: number, address: object, calls: Calls, signal: AbortSignal): Promise<void> {
  const { seconds, seed, keptShare = 0, timeoutSeconds = 10 } = calls;
  const keepers = Array.from({ length: KEEPERS }, () => new Agent({ keepAlive: true }));
  const fresh = new Agent();
  const outcomes: Outcome[] = [];
  const flush = (report?: LoadReport) => process.send({ id, outcomes: outcomes.splice(0), report });
  const flushing = setInterval(flush, 1000);
  let [sent, kept] = [0, 0];
  const report = await generateLoad({
    ...{ seconds, seed, signal },
    rate: (time) => (Array.isArray(calls.rate) ? calls.rate[Math.floor(time)] : calls.rate),
    send({ path }) {
      const agent = kept < keptShare * ++sent ? keepers[kept++ % KEEPERS] : fresh;
      return request({ ...address, path, agent }, AbortSignal.timeout(timeoutSeconds * 1000));
    },
    onOutcome: (outcome) => outcomes.push(outcome),
  });
  clearInterval(flushing);
  for (const agent of keepers) agent.destroy();
  flush(report);
}

if (import.meta.main) {
  const running = new Map();
  process.on('disconnect', () => process.exit());
  process.on('message', ({ id, address, calls, change, stop }) => {
    if (change) Object.assign(running.get(id).calls, change);
    else if (stop) running.get(id).end.abort();
    else {
      running.set(id, { calls, end: new AbortController() });
      makeCalls(id, address, calls, running.get(id).end.signal);
    }
  });
}
