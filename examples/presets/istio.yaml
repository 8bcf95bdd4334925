# Reads each pod's Istio sidecar. Needs no change to the application.
# Metric: istio_request_duration_milliseconds, on port 15090, or else 15020, which waits for the application's page.
# Sidecar mode only.
apiVersion: kneescaler.dev/v1alpha1
kind: KneePolicy
metadata:
  name: web
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: web }
  maxReplicas: 20
  metrics:
    preset: istio
