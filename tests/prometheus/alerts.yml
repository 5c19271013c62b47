# For `promtool test rules`: every alert fires for the gateway "bad", and none for the others.
rule_files: [../../packaging/monitoring/alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="trgw", instance="good"}', values: 1+0x70}
      - {series: 'up{job="trgw", instance="bad"}', values: 0+0x70}
      - {series: 'trgw_realm_up{instance="good", realm="ims"}', values: 1+0x70}
      - {series: 'trgw_realm_up{instance="bad", realm="ims"}', values: 0+0x70}
      - {series: 'trgw_h248_registered{instance="good", controller="a"}', values: 1+0x70}
      - {series: 'trgw_h248_registered{instance="bad", controller="a"}', values: 0+0x68 stale}
      - {series: 'trgw_h248_registered{instance="bad", controller="b"}', values: _x69 0 0}
      - {series: 'trgw_service{instance="good", state="in"}', values: 1+0x70}
      - {series: 'trgw_service{instance="good", state="out"}', values: 0+0x70}
      - {series: 'trgw_service{instance="bad", state="in"}', values: 0+0x70}
      - {series: 'trgw_load_ratio{instance="good"}', values: 0.8+0x70}
      - {series: 'trgw_load_ratio{instance="bad"}', values: 0.95+0x70}
      - {series: 'trgw_dropped_packets_total{instance="good", reason="unbound"}', values: 0+60000x70}
      - {series: 'trgw_dropped_packets_total{instance="good", reason="slow_path_full"}', values: 9+0x70}
      - {series: 'trgw_dropped_packets_total{instance="bad", reason="no_neighbour"}', values: 0+3000x70}
      - {series: 'trgw_dropped_packets_total{instance="bad", reason="slow_path_full"}', values: 0+5x70}
      - {series: 'trgw_command_duration_seconds_bucket{instance="good", le="0.1"}', values: 0+100x70}
      - {series: 'trgw_command_duration_seconds_bucket{instance="good", le="1"}', values: 0+100x70}
      - {series: 'trgw_command_duration_seconds_bucket{instance="good", le="+Inf"}', values: 0+100x70}
      - {series: 'trgw_command_duration_seconds_bucket{instance="bad", le="0.1"}', values: 0+90x70}
      - {series: 'trgw_command_duration_seconds_bucket{instance="bad", le="1"}', values: 0+100x70}
      - {series: 'trgw_command_duration_seconds_bucket{instance="bad", le="+Inf"}', values: 0+100x70}
      - {series: 'trgw_warnings{instance="good"}', values: 0+0x70}
      - {series: 'trgw_warnings{instance="bad"}', values: 2+0x70}
      - {series: 'trgw_standby{instance="bad"}', values: 0+0x70}
      - {series: 'trgw_replication_in_step{instance="bad"}', values: 0+0x70}
      - {series: 'trgw_standby{instance="standby"}', values: 1+0x70}
      - {series: 'trgw_replication_in_step{instance="standby"}', values: 1+0x70}
      - {series: 'trgw_realm_up{instance="standby", realm="ims"}', values: 0+0x70}
      - {series: 'trgw_service{instance="standby", state="in"}', values: 0+0x70}
      - {series: 'trgw_h248_registered{instance="standby", controller="a"}', values: 0+0x70}
    promql_expr_test:
      - expr: count by (instance) (count by (instance, alertname) (ALERTS{alertstate="firing"}))
        eval_time: 69m
        exp_samples: [{labels: '{instance="bad"}', value: 10}]
