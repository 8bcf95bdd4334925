import { expect, test } from 'vitest';
import { cachedPod } from '../../../src/kube/pods.ts';
import { sharingWith } from '../../../src/kube/siblings.ts';

const podOf = (name: string, { cpu = '1', annotations = {} } = {}) =>
  cachedPod({
    metadata: {
      ...{ name, annotations, labels: { app: 'web' } },
      ownerReferences: [{ kind: 'ReplicaSet', name: 'web-1', uid: 'a', controller: true }],
    },
    spec: { containers: [{ name: 'app', ports: [{ containerPort: 80 }], resources: { limits: { cpu } } }] },
    status: { podIP: '127.0.0.1', conditions: [{ type: 'Ready', status: 'True' }] },
  });

test('siblings keep one copy of what they have in common', () => {
  const first = podOf('web-a');
  const second = sharingWith(first, podOf('web-b'));
  expect(second).toEqual(podOf('web-b'));
  for (const part of ['owner', 'labels', 'containers']) expect(second[part]).toBe(first[part]);
  expect(second.serving.ports).toBe(first.serving.ports);
});

test('a pod that was resized in place, or annotated, keeps what is its own', () => {
  const changes = { cpu: '2', annotations: { 'prometheus.io/path': '/stats' } };
  expect(sharingWith(podOf('web-a'), podOf('web-b', changes))).toEqual(podOf('web-b', changes));
});
