#!/usr/bin/env bash
# Installs the chart, runs examples/web under load, and waits to see it grow. The cluster must have the image kneescaler:dev.
set -euo pipefail
cd "$(dirname "$0")/../.."
: "${KUBECONFIG:?must name the cluster to install on}"

helm upgrade --install kneescaler charts/kneescaler --namespace kneescaler --create-namespace \
  --set image.tag=dev --wait

kubectl apply -f examples/web
kubectl wait kp/web --for=condition=Ready --timeout=3m
kubectl delete -f examples/web/load --ignore-not-found
kubectl apply -f examples/web/load

echo "Waiting for the load to call for more pods..."
for _ in $(seq 60); do
  sleep 5
  kubectl get kp web --no-headers
  if (($(kubectl get deployment web -o 'jsonpath={.spec.replicas}') > 1)); then
    echo "It grew."
    exit 0
  fi
done
kubectl describe kp web
echo "The workload did not grow in five minutes." >&2
exit 1
