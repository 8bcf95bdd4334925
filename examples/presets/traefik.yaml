# The series live on Traefik's pods, so they are read through Prometheus.
# Metric: Traefik's, for the services named NAMESPACE-SERVICE-PORT@… or …-svc-NAMESPACE-SERVICE-N@kubernetesgateway. It
# writes gRPC's Unknown for a success too, so that is not counted as a failure.
apiVersion: kneescaler.dev/v1alpha1
kind: KneePolicy
metadata:
  name: web
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: web }
  maxReplicas: 20
  metrics:
    preset: traefik
    source: Prometheus
    service: web # the Service that the Ingress routes to
