# The chart replaces the job's name with the release's.
groups:
  - name: kneescaler
    rules:
      - alert: KneescalerNoLeader
        expr: absent(kneescaler_leader{job="kneescaler"} == 1)
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: No instance of kneescaler leads, so nothing is being scaled.
      - alert: KneescalerNotReady
        expr: kneescaler_ready{job="kneescaler"} == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.pod }} cannot watch the cluster or reach its Lease. Its /readyz says why."
      - alert: KneescalerNamespaceUnwatched
        expr: >-
          max by (watched_namespace) (kneescaler_watch_broken{job="kneescaler", watched_namespace!=""})
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.watched_namespace }} cannot be watched. If it was deleted, take it out of watchNamespaces."
      - alert: KneescalerFallingBehind
        expr: >-
          histogram_quantile(0.99,
          sum by (le) (rate(kneescaler_reconcile_delay_seconds_bucket{job="kneescaler"}[5m]))) > 1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Over 1% of reconciles start more than a second late. Give the operator more CPU, or shard it.
      - alert: KneescalerShortOfCpu
        expr: avg_over_time(kneescaler_short_of_cpu{job="kneescaler"}[10m]) > 0.5
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.pod }} is short of CPU, so it serves overloaded workloads first and reads calm ones less."
      - alert: KneePolicyNotReady
        expr: >-
          max by (namespace, policy)
          (kneescaler_policy_condition{job="kneescaler", type="ScalingActive", status!="True"})
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.namespace }}/{{ $labels.policy }} is holding its size. Its ScalingActive condition says why."
      - alert: KneePolicyAboveRegion
        expr: >-
          max by (namespace, policy)
          (kneescaler_policy_utilization{job="kneescaler"} > kneescaler_policy_region_q{job="kneescaler"})
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.namespace }}/{{ $labels.policy }} is above Q, where latency climbs steeply."
      - alert: KneePolicyAtMaxReplicas
        expr: >-
          max by (namespace, policy)
          (kneescaler_policy_condition{job="kneescaler", type="ScalingLimited", reason="AtMaxReplicas"})
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.namespace }}/{{ $labels.policy }} needs more pods than maxReplicas allows."
      - alert: KneePolicyWarning
        expr: >-
          max by (namespace, policy, reason)
          (kneescaler_policy_condition{job="kneescaler", type="Warning", status="True", reason!="PowerRegion"})
        for: 15m
        labels: { severity: info }
        annotations:
          summary: "{{ $labels.namespace }}/{{ $labels.policy }} warns of {{ $labels.reason }}."
