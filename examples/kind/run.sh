#!/usr/bin/env bash
# Runs examples/web on a kind cluster of its own, and waits to see it grow. Needs Docker, kind, kubectl and Helm.
set -euo pipefail
cd "$(dirname "$0")/../.."

for tool in docker kind kubectl helm; do
  command -v "$tool" >/dev/null || { echo "$tool is not installed." >&2; exit 1; }
done

# A kubeconfig of its own, so that no other cluster can be touched.
KUBECONFIG=$(mktemp)
export KUBECONFIG
if kind get clusters | grep -qx kneescaler; then
  kind export kubeconfig --name kneescaler
else
  kind create cluster --config examples/kind/cluster.yaml --wait 3m
fi

docker build --tag kneescaler:dev .
kind load docker-image kneescaler:dev --name kneescaler
examples/kind/steps.sh

echo "Watch the rest: kubectl --kubeconfig $KUBECONFIG get kp --watch"
echo "Clean up:       kind delete cluster --name kneescaler"
