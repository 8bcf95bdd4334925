import { createHash, randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import type { KubeClient } from '../kube/client.ts';
import { Election } from '../kube/election.ts';
import { PodMetricsCache } from '../kube/pod-metrics.ts';
import { parseSelector } from '../kube/selector.ts';
import { KindFinder } from '../kube/targets.ts';
import type { TrafficSource } from '../metrics/source.ts';
import { POLICIES_PATH } from '../policy/trigger.ts';
import { Fleet } from './fleet.ts';
import { monotonicSeconds } from './loop.ts';
import { type Address, reachableAddress, serve } from './server.ts';
import { Telemetry } from './telemetry.ts';
import { TriggerPages } from './trigger-pages.ts';
import { Turnstile } from './turnstile.ts';

export interface OperatorOptions {
  client: KubeClient;
  source: TrafficSource;
  log: Logger;
  version: string;
  address: Address;
  /** Empty for all. */
  namespaces: string[];
  /** A label selector for policies. Empty for all. */
  selector: string;
  /** Unset to lead with no election. */
  lease?: { namespace?: string; name?: string };
}

/** How long a leader that is stopping may spend saving what it has learned. */
const FLUSH_SECONDS = 1;

/** Runs until the signal aborts, then hands over to a standby. */
export async function runOperator(options: OperatorOptions, stop: AbortSignal): Promise<void> {
  const { client, source, log, version, namespaces, selector } = options;
  const telemetry = new Telemetry(version);
  client.onCall = (method, code) => telemetry.countCall(method, code);
  const election = electionFor(options, (holds) => fleet.setActive(holds));
  const leads = () => election?.leads ?? true;
  const podMetrics = new PodMetricsCache(client, {
    clusterWide: namespaces.length === 0,
    now: monotonicSeconds,
    onError: ({ message }) => log.info(`Cannot read metrics.k8s.io: ${message}`),
  });
  const turnstile = new Turnstile(monotonicSeconds);
  const shared = { client, podMetrics, source, log, telemetry, leads, turnstile, kinds: new KindFinder(client) };
  const fleet: Fleet = new Fleet({ ...shared, namespaces, selector: parseSelector(selector) });
  const triggers = new TriggerPages(client, fleet);
  const isReady = () => fleet.isReady && !election?.fault;
  const faults = () => [
    ...fleet.faults.map(({ message }) => message),
    ...(election?.fault ? [`Cannot use the Lease: ${election.fault.message}`] : []),
  ];

  const server = await serve(
    {
      // A restart cures none of the API server's faults, so they fail only readiness.
      '/healthz': () => ({ body: 'ok\n' }),
      '/readyz': () => ({ status: isReady() ? 200 : 503, body: `${faults().join('\n') || 'ok'}\n` }),
      [POLICIES_PATH]: (key) => triggers.page(key, leads() ? undefined : election?.leaderAddress),
      '/metrics': () => {
        const snapshot = {
          leads: leads(),
          ready: isReady(),
          isShortOfCpu: turnstile.isShortOfCpu,
          faults: fleet.faults,
          policies: leads() ? fleet.runners : [],
        };
        return { type: telemetry.contentType, body: telemetry.page(snapshot) };
      },
    },
    options.address,
  );
  log.info({ version, server: client.server, namespaces, selector, listening: server.address() }, 'Started.');

  setMaxListeners(0, stop);
  if (!election) fleet.setActive(true);
  // Looking up the host's name can take seconds, which must not delay taking the lead.
  else void reachableAddress(server).then((address) => election.announce(address));
  await Promise.all([fleet.watch(stop), election?.run(stop)]);

  const { runners } = fleet;
  fleet.setActive(false);
  await Promise.race([Promise.all(runners.map((runner) => runner.flush())), sleep(FLUSH_SECONDS * 1000)]);
  await election?.release().catch((error) => log.warn(`Could not release the Lease: ${error.message}`));
  server.close();
  client.close();
  log.info('Stopped.');
}

function electionFor(options: OperatorOptions, onChange: (holds: boolean) => void): Election | undefined {
  const { client, lease, log } = options;
  if (!lease) return undefined;
  const { namespace = client.namespace, name = defaultLeaseName(options) } = lease;
  const identity = `${hostname()}_${randomUUID().slice(0, 8)}`;
  const leaseLog = log.child({ lease: `${namespace}/${name}`, identity });
  return new Election(client, {
    namespace,
    name,
    identity,
    onChange(holds) {
      leaseLog.info(holds ? 'Became the leader.' : 'Another instance is the leader.');
      onChange(holds);
    },
    onError: (error) => leaseLog.warn(`Cannot use the Lease: ${error.message}`),
  });
}

/** Instances that serve different policies must not wait for each other. */
function defaultLeaseName({ namespaces, selector }: OperatorOptions): string {
  if (namespaces.length === 0 && selector === '') return 'kneescaler';
  const scope = JSON.stringify([namespaces.toSorted(), selector]);
  return `kneescaler-${createHash('sha256').update(scope).digest('hex').slice(0, 8)}`;
}
