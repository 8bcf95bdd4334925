# Reads unary calls from the gRPC Prometheus middleware. Turn on its handling-time histogram.
# Metric: grpc_server_handling_seconds, or Java's grpc_server_handled_latency_seconds.
apiVersion: kneescaler.dev/v1alpha1
kind: KneePolicy
metadata:
  name: web
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: web }
  maxReplicas: 20
  metrics:
    preset: grpc
