# The series live on Envoy's pods, so they are read through Prometheus.
# Metric: Envoy's, for the clusters named NAMESPACE_SERVICE_PORT. It shows only classes of status, so 429s and gRPC's
# codes are not seen as failures.
apiVersion: kneescaler.dev/v1alpha1
kind: KneePolicy
metadata:
  name: web
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: web }
  maxReplicas: 20
  metrics:
    preset: contour
    source: Prometheus
    service: web # the Service that the HTTPProxy or Ingress routes to
