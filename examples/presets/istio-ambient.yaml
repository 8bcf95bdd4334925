# The series live on the waypoint's pods, so they are read through Prometheus.
# Metric: the waypoint's, by namespace and Service.
apiVersion: kneescaler.dev/v1alpha1
kind: KneePolicy
metadata:
  name: web
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: web }
  maxReplicas: 20
  metrics:
    preset: istio-ambient
    source: Prometheus
    service: web # the Service that uses the waypoint
