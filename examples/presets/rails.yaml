# Reads yabeda-rails. In Puma's cluster mode, use a store that the workers share.
# Metric: rails_request_duration_seconds.
apiVersion: kneescaler.dev/v1alpha1
kind: KneePolicy
metadata:
  name: web
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: web }
  maxReplicas: 20
  metrics:
    preset: rails
