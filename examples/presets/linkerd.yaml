# Reads each pod's Linkerd proxy. Needs no change to the application.
# Metric: response_latency_ms, on port 4191. It times to the first byte, so it understates streamed responses.
apiVersion: kneescaler.dev/v1alpha1
kind: KneePolicy
metadata:
  name: web
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: web }
  maxReplicas: 20
  metrics:
    preset: linkerd
