# Reads an Envoy sidecar's admin listener, which must listen on the pod's address. Set port if it is not 9901.
# Metric: envoy_http_downstream_rq_time. A listener counts as inbound unless its prefix says egress, outbound or
# upstream, or is Kuma's name for a Service. If one on loopback would count, the policy refuses the metric until
# latency.matchers leaves it out. Envoy shows only classes of status, so 429s and gRPC's codes are not seen as failures.
apiVersion: kneescaler.dev/v1alpha1
kind: KneePolicy
metadata:
  name: web
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: web }
  maxReplicas: 20
  metrics:
    preset: envoy
