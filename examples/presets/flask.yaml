# Reads prometheus-flask-exporter. Under gunicorn, use its multiprocess classes.
# Metric: flask_http_request_duration_seconds.
apiVersion: kneescaler.dev/v1alpha1
kind: KneePolicy
metadata:
  name: web
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: web }
  maxReplicas: 20
  metrics:
    preset: flask
