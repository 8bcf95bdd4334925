# Reads Micrometer. Expose it with management.endpoints.web.exposure.include=prometheus.
# Metric: http_server_requests_seconds, at /actuator/prometheus. For Quarkus, set path: /q/metrics.
apiVersion: kneescaler.dev/v1alpha1
kind: KneePolicy
metadata:
  name: web
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: web }
  maxReplicas: 20
  metrics:
    preset: spring
    # For Quarkus:
    # path: /q/metrics
