import type { TargetRef } from './cached.ts';
import { FIELD_MANAGER, type KubeClient } from './client.ts';
import { type DiscoveredResource, discover, preferredVersion } from './discovery.ts';
import { pathOf } from './paths.ts';
import type { Metadata } from './resources.ts';
import type { TargetAddress } from './scale.ts';

const FOUND_SECONDS = 300;
const MISSING_SECONDS = 10;
/** Policies can name any number of groups that do not exist. */
const MOST_REMEMBERED = 1000;

type Remembered<Answer> = { asked: number; answer: Promise<Answer> };

/** Discovery, shared by all policies. A kind that is missing is looked for again soon. */
export class KindFinder {
  readonly #client: KubeClient;
  readonly #resources = new Map<string, Remembered<DiscoveredResource[]>>();
  readonly #versions = new Map<string, Remembered<string>>();

  constructor(client: KubeClient) {
    this.#client = client;
  }

  async find({ apiVersion, kind }: Required<TargetRef>): Promise<DiscoveredResource | undefined> {
    const known = await this.#kindIn(apiVersion, kind, FOUND_SECONDS).catch(() => undefined);
    return known?.scalable ? known : this.#kindIn(apiVersion, kind, MISSING_SECONDS);
  }

  /** A kind's plural, from the version that was named or else the one that the cluster prefers. */
  async pluralOf(group: string, kind: string, named: string): Promise<string | undefined> {
    const within = async (apiVersion: string) => (await this.#kindIn(apiVersion, kind, MISSING_SECONDS))?.plural;
    return (named && (await within(named))) || within(await this.preferredVersion(group));
  }

  preferredVersion(group: string): Promise<string> {
    return remembered(this.#versions, group, MISSING_SECONDS, () => preferredVersion(this.#client, group));
  }

  async #kindIn(apiVersion: string, kind: string, maxAgeSeconds: number): Promise<DiscoveredResource | undefined> {
    const all = await remembered(this.#resources, apiVersion, maxAgeSeconds, () => discover(this.#client, apiVersion));
    return all.find((resource) => resource.kind === kind);
  }
}

function remembered<Answer>(
  all: Map<string, Remembered<Answer>>,
  key: string,
  maxAgeSeconds: number,
  ask: () => Promise<Answer>,
) {
  const now = performance.now() / 1000;
  const known = all.get(key);
  if (known && now - known.asked < maxAgeSeconds) return known.answer;
  const answer = ask();
  if (all.size >= MOST_REMEMBERED) all.clear();
  all.set(key, { asked: now, answer });
  return answer;
}

/** The field manager that last set a target's size. */
export async function replicasManager(client: KubeClient, target: TargetAddress): Promise<string | undefined> {
  const { metadata } = await client.get<{ metadata: Metadata }>(pathOf(target.resource, target.namespace, target.name));
  const writers = (metadata.managedFields ?? [])
    .filter(({ manager, fieldsV1 }) => manager !== FIELD_MANAGER && fieldsV1?.['f:spec'])
    .sort((a, b) => (b.time ?? '').localeCompare(a.time ?? ''));
  // A custom kind may keep its size under another name, and a size that was removed has no owner.
  const owner = writers.find(({ fieldsV1 }) => 'f:replicas' in (fieldsV1?.['f:spec'] ?? {})) ?? writers[0];
  return owner?.manager;
}
