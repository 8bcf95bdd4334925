# Reads a Node server's http_request_duration_seconds, as express-prom-bundle names it.
# With no route label, keep probes out yourself.
apiVersion: kneescaler.dev/v1alpha1
kind: KneePolicy
metadata:
  name: web
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: web }
  maxReplicas: 20
  metrics:
    preset: prom-client
