# Reads django-prometheus. With several workers, set PROMETHEUS_MULTIPROC_DIR.
# Metric: django_http_requests_latency_seconds_by_view_method. A probe is told by its view's name.
apiVersion: kneescaler.dev/v1alpha1
kind: KneePolicy
metadata:
  name: web
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: web }
  maxReplicas: 20
  metrics:
    preset: django
