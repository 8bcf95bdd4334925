// How a KEDA trigger reads a policy's size from the operator.

interface PolicyName {
  namespace: string;
  name: string;
}

/** The Service of the chart, installed as the README says. */
export const DEFAULT_OPERATOR_URL = 'http://kneescaler.kneescaler:8080';
export const POLICIES_PATH = '/policies/';

const pathOf = ({ namespace, name }: PolicyName) => `${POLICIES_PATH}${namespace}/${name}`;

export const isTriggerFor = (policy: PolicyName, url: string) => url.endsWith(pathOf(policy));

/** An entry for a ScaledObject's `triggers`. With a target of 1, KEDA keeps as many pods as the value says. */
export function triggerFor(policy: PolicyName, operatorUrl = DEFAULT_OPERATOR_URL) {
  const url = operatorUrl.replace(/\/+$/, '') + pathOf(policy);
  return { type: 'metrics-api', metadata: { url, valueLocation: 'desiredReplicas', targetValue: '1' } };
}
