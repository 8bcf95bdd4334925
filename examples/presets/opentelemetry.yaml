# Reads the SDK's Prometheus exporter. Set OTEL_EXPORTER_PROMETHEUS_HOST=0.0.0.0, as it binds to localhost.
apiVersion: kneescaler.dev/v1alpha1
kind: KneePolicy
metadata:
  name: web
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: web }
  maxReplicas: 20
  metrics:
    preset: opentelemetry
