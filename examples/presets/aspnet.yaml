# Reads ASP.NET Core's built-in metrics through OpenTelemetry's Prometheus exporter.
# Metric: http_server_request_duration_seconds. For prometheus-net, set latency.name.
apiVersion: kneescaler.dev/v1alpha1
kind: KneePolicy
metadata:
  name: web
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: web }
  maxReplicas: 20
  metrics:
    preset: aspnet
    # For prometheus-net:
    # latency: { name: http_request_duration_seconds }
