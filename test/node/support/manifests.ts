import { readFileSync } from 'node:fs';
import { parse } from 'yaml';
import { POLICIES } from '../../../src/policy/resource.ts';

const example = (file: string) =>
  parse(readFileSync(new URL(`../../../examples/web/${file}.yaml`, import.meta.url), 'utf8'));

/** The example's Deployment under another name, with other settings for the sample service and fields for its container. */
export function deploymentOf(name: string, replicas: number, settings: object = {}, fields: object = {}) {
  const { spec, ...rest } = example('deployment');
  const [container] = spec.template.spec.containers;
  const variables = { ...Object.fromEntries(container.env.map(({ name, value }) => [name, value])), ...settings };
  const env = Object.entries(variables).map(([name, value]) => ({ name, value: `${value}` }));
  Object.assign(container, { env }, fields);
  const template = { ...spec.template, metadata: { labels: { app: name } } };
  return { ...rest, metadata: { name }, spec: { replicas, selector: { matchLabels: { app: name } }, template } };
}

export function serviceOf(name: string) {
  const { spec, ...rest } = example('service');
  return { ...rest, metadata: { name }, spec: { ...spec, selector: { app: name } } };
}

/** A policy for the Deployment of the same name. */
export function policyOf(name: string, spec: object, labels = {}) {
  const { apiVersion, kind } = POLICIES;
  const scaleTargetRef = { apiVersion: 'apps/v1', kind: 'Deployment', name };
  return { apiVersion, kind, metadata: { name, labels }, spec: { scaleTargetRef, maxReplicas: 20, ...spec } };
}
