# Reads gRPC's own metrics, from its OpenTelemetry plug-in and a Prometheus exporter.
# Metric: grpc_server_call_duration_seconds. Streams have no label, so exclude them by grpc_method.
apiVersion: kneescaler.dev/v1alpha1
kind: KneePolicy
metadata:
  name: web
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: web }
  maxReplicas: 20
  metrics:
    preset: grpc-otel
