# For `promtool test rules`. Which alerts fire is read from the ALERTS series.
rule_files: [alerts.yml]
tests:
  - name: a sound node with a short failover of the database
    interval: 1m
    input_series:
      - {series: 'up{job="matric"}', values: '1+0x30'}
      - {series: 'matric_ready', values: '1+0x30'}
      - {series: 'matric_database_up', values: '1+0x28 0 0'}
      - {series: 'matric_directory_up', values: '1+0x30'}
      - {series: 'matric_outbox_oldest_seconds', values: '30+0x30'}
      - {series: 'matric_outbox_rejected', values: '0+0x30'}
      - {series: 'matric_http_requests_total{status="200"}', values: '0+600x30'}
      - {series: 'matric_http_requests_total{status="503"}', values: '0+6x30'}
      - {series: 'matric_http_request_seconds_bucket{le="0.5"}', values: '0+590x30'}
      - {series: 'matric_http_request_seconds_bucket{le="2.5"}', values: '0+600x30'}
      - {series: 'matric_http_request_seconds_bucket{le="+Inf"}', values: '0+600x30'}
      - {series: 'matric_events_total{kind="failures"}', values: '0+6x30'}
      - {series: 'matric_certificate_expiry_timestamp_seconds{use="tls"}', values: '2000000+0x30'}
      - {series: 'matric_certificate_expiry_timestamp_seconds{use="signing"}', values: '6000000+0x30'}
      - {series: 'matric_federation_expiry_timestamp_seconds', values: '200000+0x30'}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 30m
        exp_samples: []

  - name: everything is wrong
    interval: 1m
    input_series:
      - {series: 'up{job="matric"}', values: '0+0x30'}
      - {series: 'matric_ready', values: '0+0x30'}
      - {series: 'matric_database_up', values: '0+0x30'}
      - {series: 'matric_directory_up', values: '0+0x30'}
      - {series: 'matric_outbox_oldest_seconds', values: '0+60x30'}
      - {series: 'matric_outbox_rejected', values: '1+0x30'}
      - {series: 'matric_http_requests_total{status="200"}', values: '0+600x30'}
      - {series: 'matric_http_requests_total{status="503"}', values: '0+60x30'}
      - {series: 'matric_http_request_seconds_bucket{le="0.5"}', values: '0+30x30'}
      - {series: 'matric_http_request_seconds_bucket{le="2.5"}', values: '0+60x30'}
      - {series: 'matric_http_request_seconds_bucket{le="+Inf"}', values: '0+600x30'}
      - {series: 'matric_events_total{kind="failures"}', values: '0+600x30'}
      - {series: 'matric_certificate_expiry_timestamp_seconds{use="tls"}', values: '1000000+0x30'}
      - {series: 'matric_certificate_expiry_timestamp_seconds{use="signing"}', values: '2000000+0x30'}
      - {series: 'matric_federation_expiry_timestamp_seconds', values: '50000+0x30'}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 30m
        exp_samples:
          - {labels: '{alertname="MatricNodeDown"}', value: 1}
          - {labels: '{alertname="MatricNodeNotReady"}', value: 1}
          - {labels: '{alertname="MatricNoNodeReady"}', value: 1}
          - {labels: '{alertname="MatricDatabaseDown"}', value: 1}
          - {labels: '{alertname="MatricDirectoryDown"}', value: 1}
          - {labels: '{alertname="MatricOutboxStuck"}', value: 1}
          - {labels: '{alertname="MatricOutboxRejected"}', value: 1}
          - {labels: '{alertname="MatricServerErrors"}', value: 1}
          - {labels: '{alertname="MatricSlow"}', value: 1}
          - {labels: '{alertname="MatricManyFailedSignIns"}', value: 1}
          - {labels: '{alertname="MatricTlsCertificateExpires"}', value: 1}
          - {labels: '{alertname="MatricSigningCertificateExpires"}', value: 1}
          - {labels: '{alertname="MatricFederationExpires"}', value: 1}

  - name: one of two nodes is not ready
    interval: 1m
    input_series:
      - {series: 'matric_ready{instance="a"}', values: '0+0x30'}
      - {series: 'matric_ready{instance="b"}', values: '1+0x30'}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 30m
        exp_samples:
          - {labels: '{alertname="MatricNodeNotReady"}', value: 1}
