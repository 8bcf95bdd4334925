import { readFileSync } from 'node:fs';
import { parse } from 'yaml';
import { POLICIES } from '../../src/policy/resource.ts';

import type { Service } from './cases.ts';

const EXAMPLE = new URL('../../examples/web/deployment.yaml', import.meta.url);

/** The example's Deployment, under another name and with other settings for the sample service. */
export function deploymentOf(name: string, replicas: number, settings: object) {
  const { spec, ...example } = parse(readFileSync(EXAMPLE, 'utf8'));
  const [container] = spec.template.spec.containers;
  container.env = Object.entries({ LINGER: '1s', ...settings }).map(([name, value]) => ({ name, value: `${value}` }));
  const template = { ...spec.template, metadata: { labels: { app: name } } };
  return { ...example, metadata: { name }, spec: { replicas, selector: { matchLabels: { app: name } }, template } };
}

/** The same with a real server, whose name is its image, under a CPU limit. */
export function limitedDeploymentOf(name: string, replicas: number, service: Service) {
  const deployment = deploymentOf(name, replicas, {});
  const [requests, limits] = [service.cpu.request, service.cpu.limit].map((cores) => ({ cpu: `${1000 * cores}m` }));
  Object.assign(deployment.spec.template.spec.containers[0], { image: service.name, resources: { requests, limits } });
  return deployment;
}

export function kneePolicyOf(name: string, spec: object, labels = {}) {
  return { apiVersion: POLICIES.apiVersion, kind: POLICIES.kind, metadata: { name, labels }, spec };
}

/** An HPA on CPU with no `behavior`, so that Kubernetes' own timing applies. */
export function hpaOf(name: string, averageUtilization: number, maxReplicas: number) {
  return {
    apiVersion: 'autoscaling/v2',
    kind: 'HorizontalPodAutoscaler',
    metadata: { name },
    spec: {
      scaleTargetRef: { apiVersion: 'apps/v1', kind: 'Deployment', name },
      maxReplicas,
      metrics: [{ type: 'Resource', resource: { name: 'cpu', target: { type: 'Utilization', averageUtilization } } }],
    },
  };
}
