# Reads the Ruby client's Rack collector. With several workers, use its DirectFileStore.
# Metric: http_server_request_duration_seconds.
apiVersion: kneescaler.dev/v1alpha1
kind: KneePolicy
metadata:
  name: web
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: web }
  maxReplicas: 20
  metrics:
    preset: rack
