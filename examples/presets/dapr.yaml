# Reads what Dapr's sidecar delivers to an HTTP application: invocations, events and actor calls.
# Metric: dapr_http_client_roundtrip_latency, on port 9090. Dapr times calls to an HTTPEndpoint or a URL there too, and
# the policy then refuses the metric: leave their paths out with latency.exclude, or read the application's own. Once the
# application has invoked anything through Dapr, this preset is used only if you name it.
apiVersion: kneescaler.dev/v1alpha1
kind: KneePolicy
metadata:
  name: web
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: web }
  maxReplicas: 20
  metrics:
    preset: dapr
