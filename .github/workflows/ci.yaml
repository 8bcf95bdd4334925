name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v5
        # The upgrade tests build earlier releases.
        with: { persist-credentials: false, fetch-depth: 0 }
      - uses: actions/setup-node@v5
        with: { node-version: 24, cache: npm }
      - uses: actions/setup-go@v6
        with: { go-version-file: test/cluster/tools/go.mod, cache: false }
      - uses: actions/cache@v4
        with:
          path: ~/.cache/kneescaler
          key: test-cluster-${{ runner.arch }}-${{ hashFiles('test/*/tools/go.mod') }}
      - run: sudo --preserve-env env "PATH=$PATH" .ci/run

  kind:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
        with: { persist-credentials: false }
      - uses: azure/setup-helm@v4
      - uses: helm/kind-action@v1
        with: { install_only: true }
      - run: examples/kind/run.sh
