# Reads OpenTelemetry's HTTP metrics under their names from before the stable conventions.
# Metric: http_server_duration_milliseconds, with or without the unit, on port 9464. Bind the exporter to 0.0.0.0. With
# no route label, keep probes and scrapes out yourself.
apiVersion: kneescaler.dev/v1alpha1
kind: KneePolicy
metadata:
  name: web
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: web }
  maxReplicas: 20
  metrics:
    preset: opentelemetry-legacy
