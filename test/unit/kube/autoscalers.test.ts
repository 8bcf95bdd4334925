import { expect, test } from 'vitest';
import { autoscalerOf } from '../../../src/kube/autoscalers.ts';
import { isDenial, KubeError } from '../../../src/kube/errors.ts';
import { observationOf } from '../../../src/operator/observation.ts';
import { DEFAULT_SCALE_UP } from '../../../src/policy/behavior.ts';

const read = (kind, metadata = {}, spec = {}) =>
  autoscalerOf(kind, {
    metadata: { name: 'web', namespace: 'shop', ...metadata },
    spec: { scaleTargetRef: { name: 'web' }, ...spec },
  });

test.each([
  ...['true', 'True', '1', 'yes', ''].map((text) => [text, true]),
  ...['false', 'False', 'FALSE', 'f', '0'].map((text) => [text, false]),
])('KEDA takes paused: "%s" for %s', (text, isSo) => {
  const annotated = (name: string) => read('ScaledObject', { annotations: { [`autoscaling.keda.sh/${name}`]: text } });
  expect(annotated('paused').isPaused).toBe(isSo);
  expect(annotated('paused-scale-out').scaleUp?.selectPolicy === 'Disabled').toBe(isSo);
});

test.each([
  ['helm', 'Apply', 1, 'helm'],
  ['helm', 'Update', 2, 'helm'],
  ['helm', 'Update', 1, undefined],
  ['kubectl-patch', 'Update', 2, undefined],
  ['kneescaler', 'Update', 2, undefined],
])("%s's %s of a minimum of %i shows a manifest of %s", (manager, operation, minReplicas, setBy) => {
  const managedFields = [{ manager, operation, fieldsV1: { 'f:spec': { 'f:minReplicas': {} } } }];
  expect(read('HorizontalPodAutoscaler', { managedFields }, { minReplicas }).setBy).toBe(setBy);
});

test("an earlier release's note still gives the owner's minimum", () => {
  const note = '{"of":"HorizontalPodAutoscaler/web","policy":"web","to":8,"from":2,"applied":2}';
  const hpa = read('HorizontalPodAutoscaler', { annotations: { 'kneescaler.dev/raised': note } }, { minReplicas: 8 });
  expect(hpa).toMatchObject({ own: 2, raise: { isOvertaken: false } });
});

test('rules for growth are brakes, unless the API server filled them in', () => {
  const slow = { ...DEFAULT_SCALE_UP, stabilizationWindowSeconds: 60 };
  const brakesOf = (scaleUp) => read('HorizontalPodAutoscaler', {}, { behavior: { scaleUp } }).scaleUp;
  expect([brakesOf(DEFAULT_SCALE_UP), brakesOf(slow)]).toEqual([undefined, slow]);
  const advanced = { horizontalPodAutoscalerConfig: { behavior: { scaleUp: slow } } };
  expect(read('ScaledObject', {}, { advanced }).scaleUp).toEqual(slow);
});

test.each([
  ['scaledobjects.keda.sh "web" is forbidden: User "me" cannot patch resource "scaledobjects"', true],
  ['admission webhook "vscaledobject.kb.io" denied the request: the target cannot be found', false],
])('only the authorizer is blamed on RBAC: %s', (message, isSo) => {
  expect(isDenial(new KubeError(403, message))).toBe(isSo);
});

test.each([
  ['True', true],
  ['False', false],
])("a target at zero follows an HPA's minimum only if the zero is its own: ScaledToZero %s", (status, asleep) => {
  const object = {
    metadata: { namespace: 'shop' },
    spec: { scaleTargetRef: {} },
    status: { conditions: [{ type: 'ScaledToZero', status }] },
  };
  const state = { replicas: 0, pods: [], through: autoscalerOf('HorizontalPodAutoscaler', object) };
  expect(observationOf(state, { kind: 'waiting' }, 0, false).asleep).toBe(asleep);
});
