import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Cluster } from './cluster.ts';

type Tools = Pick<Cluster, 'kubectl' | 'helm' | 'folder'>;

/** The ways in which people deploy an object. */
export const DEPLOYS = {
  client: ({ kubectl }: Tools, object) => kubectl(['apply', '-f', '-'], JSON.stringify(object)),
  server: ({ kubectl }: Tools, object) => kubectl(['apply', '--server-side', '-f', '-'], JSON.stringify(object)),
  helm({ helm, folder }: Tools, object) {
    const { name } = object.metadata;
    const chart = join(folder, `chart-${name}`);
    mkdirSync(join(chart, 'templates'), { recursive: true });
    writeFileSync(join(chart, 'Chart.yaml'), JSON.stringify({ apiVersion: 'v2', name, version: '1.0.0' }));
    writeFileSync(join(chart, 'templates/object.yaml'), JSON.stringify(object));
    return helm(['upgrade', '--install', name, chart]);
  },
};

/** The same object in another release, so that no tool can skip the write. */
export const inRelease = (object, release: number) => ({
  ...object,
  metadata: { ...object.metadata, labels: { release: `${release}` } },
});
