# Prometheus alert rules for trgw. They expect its scrape job to be called "trgw".
groups:
  - name: trgw
    rules:
      - alert: TrgwDown
        expr: up{job="trgw"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer, so it takes no new calls"
      - alert: TrgwRealmDown
        expr: trgw_realm_up == 0 unless on (instance) trgw_standby == 1
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "Realm {{ $labels.realm }} carries no media. `trgw status` says why"
      - alert: TrgwControllerLost
        expr: max without (controller) (trgw_h248_registered) == 0 unless on (instance) trgw_standby == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "No H.248 controller has accepted {{ $labels.instance }}"
      - alert: TrgwNotInService
        expr: trgw_service{state="in"} == 0 unless on (instance) trgw_standby == 1
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has refused ordinary calls for an hour"
      - alert: TrgwPairOutOfStep
        expr: trgw_replication_in_step == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is out of step with Redis, so a failover would lose calls"
      - alert: TrgwNearlyFull
        expr: trgw_load_ratio > 0.9
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is running out of ports, or is near max_calls"
      - alert: TrgwCannotDeliver
        expr: rate(trgw_dropped_packets_total{reason=~"no_route|no_neighbour|transmit|too_big|loop"}[2m]) > 10
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Admitted media is being dropped as {{ $labels.reason }}"
      - alert: TrgwSlowPathFull
        expr: rate(trgw_dropped_packets_total{reason="slow_path_full"}[2m]) > 0
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: "The slow path cannot keep up. `trgw doctor` may say why it is used"
      - alert: TrgwSlowCommands
        expr: histogram_quantile(0.99, rate(trgw_command_duration_seconds_bucket[5m])) > 0.1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "One in a hundred {{ $labels.front_end }} commands takes over 100 ms"
      - alert: TrgwWarnings
        expr: trgw_warnings > 0
        for: 30m
        labels: {severity: info}
        annotations:
          summary: "`trgw status` has warnings on {{ $labels.instance }}"
