# KEDA reads the policy's size through a trigger, beside its others, and the largest wish wins.
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata: { name: web }
spec:
  scaleTargetRef: { name: web }
  minReplicaCount: 1
  maxReplicaCount: 50
  # With a minimum of 0, KEDA could otherwise remove every pod before the policy's first answer.
  initialCooldownPeriod: 300
  triggers:
    - type: metrics-api
      metadata:
        url: http://kneescaler.kneescaler:8080/policies/default/web
        valueLocation: desiredReplicas
        targetValue: "1"
---
apiVersion: kneescaler.dev/v1alpha1
kind: KneePolicy
metadata: { name: web }
spec:
  scaleTargetRef: { kind: Deployment, name: web }
  mode: Recommend # it writes nothing; KEDA sets the size
  minReplicas: 0 # the floor is the ScaledObject's
  maxReplicas: 50
  through: { kind: ScaledObject, name: web }
