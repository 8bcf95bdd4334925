# The series live on the controller (run with --enable-metrics), so they are read through Prometheus.
# Metric: the controller's, by namespace and Service.
apiVersion: kneescaler.dev/v1alpha1
kind: KneePolicy
metadata:
  name: web
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: web }
  maxReplicas: 20
  metrics:
    preset: ingress-nginx
    source: Prometheus
    service: web # the Service that the Ingress routes to
