import type { Matcher, MetricsSpec } from '../../policy/metrics.ts';
import { type Gateway, type GatewayNames, is, like } from '../../policy/presets/preset.ts';
import { ReadError } from '../problem.ts';
import { presetOf } from '../read-plan.ts';
import type { Labels } from '../selection.ts';
import type { Subject } from '../source.ts';
import type { PrometheusServer } from './config.ts';
import { exported, fixedOf, literal } from './promql.ts';

type Owned = Pick<Subject, 'namespace' | 'metrics'>;

/** How series are tied to the workloads that they describe. */
export interface Ownership {
  /** Unset where the series are the pods' own. */
  gateway?: Gateway;
  /** The labels that name an owner. */
  labels: string[];
  /** What a query must cover for this policy: its namespace, or the names that a gateway has for it. */
  scopesOf(subject: Owned): string[];
  /** Matchers that confine a selector to these scopes: a list for the plain labels, and one for `exported_` ones. */
  confine(scopes: readonly string[]): Matcher[][];
  /** The owners that a series may have. */
  ownersOf(labels: Labels): string[];
}

export const podOwner = (namespace = '', pod = '') => `pod/${namespace}/${pod}`;
/** A pod as named by a collector in between. Any pod could claim such labels, so they are the second choice. */
export const relayedPodOwner = (namespace = '', pod = '') => `relayed/${namespace}/${pod}`;

/** The owners of a policy's series on a gateway. */
export function gatewayOwners({ namespace, metrics }: Owned): string[] {
  const separator = presetOf(metrics)?.gateway?.names?.separator ?? '/';
  // As with a Service, a policy may read only what is of its own namespace.
  const own = new RegExp(`^([a-z]+route${separator})?${literal(namespace)}${separator}`);
  const foreign = metrics.routes?.find((route) => !own.test(route));
  if (foreign)
    throw new ReadError(
      'RouteUnclear',
      `The route ${foreign} is not of namespace ${namespace}; correct metrics.routes.`,
    );
  return [...new Set(metrics.routes ?? [`${namespace}${separator}${metrics.service}`])];
}

/** A label's value on the scraped page. Prometheus renames it to `exported_` where the target has one of that name. */
export const scraped = (labels: Labels, label: string) => labels[exported(label)] ?? labels[label];

const bothForms = (...labels: string[]) => labels.flatMap((label) => [label, exported(label)]);
/** Prometheus looks up a bare list of alternatives in its index, without running it as a pattern. */
const anyOf = (scopes: readonly string[]) => scopes.map(literal).join('|');

export function ownershipOf(server: PrometheusServer, metrics: MetricsSpec): Ownership {
  const gateway = presetOf(metrics)?.gateway;
  const fixed = fixedOf(server);
  if (!gateway) return byPod(server, fixed);
  if (gateway.names) return byName(gateway, metrics.routes ? undefined : gateway.names, fixed);
  const { label, namespaceLabel, where = [] } = gateway;
  return {
    gateway,
    labels: bothForms(namespaceLabel, label),
    scopesOf: ({ namespace }) => [namespace],
    confine: (scopes) => onGateway([...fixed, ...where], namespaceLabel, anyOf(scopes)),
    ownersOf: (labels) => [`${scraped(labels, namespaceLabel)}/${scraped(labels, label)}`],
  };
}

function byPod({ namespaceLabel, podLabel }: PrometheusServer, fixed: Matcher[]): Ownership {
  return {
    labels: bothForms(namespaceLabel, podLabel),
    scopesOf: ({ namespace }) => [namespace],
    confine: (scopes) => bothForms(namespaceLabel).map((label) => [...fixed, like(label, anyOf(scopes))]),
    ownersOf: (labels) => [
      podOwner(labels[namespaceLabel], labels[podLabel]),
      ...(labels[exported(namespaceLabel)] || labels[exported(podLabel)]
        ? [relayedPodOwner(scraped(labels, namespaceLabel), scraped(labels, podLabel))]
        : []),
    ],
  };
}

/** With no `names`, the policy gives them whole. */
function byName(gateway: Gateway, names: GatewayNames | undefined, fixed: Matcher[]): Ownership {
  const forms = names?.forms ?? [{ before: '', after: '' }];
  const parsers = forms.map(({ before, after }) => new RegExp(`^${before}(.*)${after}$`));
  return {
    gateway,
    labels: bothForms(gateway.label),
    scopesOf: gatewayOwners,
    confine(scopes) {
      const patterns = forms.map(({ before, after }) => `${before}(${anyOf(scopes)})${after}`);
      return onGateway(fixed, gateway.label, patterns.join('|'));
    },
    ownersOf(labels) {
      const name = scraped(labels, gateway.label) ?? '';
      return [...new Set(parsers.flatMap((parser) => parser.exec(name)?.[1] ?? []))];
    },
  };
}

/** Where the page's label was renamed, the plain one is the gateway's own, and says nothing of whose traffic it is. */
function onGateway(fixed: Matcher[], label: string, pattern: string): Matcher[][] {
  return [
    [...fixed, like(label, pattern), is(exported(label), '')],
    [...fixed, like(exported(label), pattern)],
  ];
}
