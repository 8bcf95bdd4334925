# Reads vLLM's end-to-end latency, and its running and waiting requests.
# vLLM V1 does not count aborted requests.
apiVersion: kneescaler.dev/v1alpha1
kind: KneePolicy
metadata:
  name: web
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: web }
  maxReplicas: 20
  metrics:
    preset: vllm
