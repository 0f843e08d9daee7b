# Example alerts for Prometheus. They expect each node's /metrics in a job named "matric".
groups:
  - name: matric
    rules:
      - alert: MatricNodeDown
        expr: up{job="matric"} == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          remedy: Read `journalctl -u matric` on that node, and check server.metrics_from.

      - alert: MatricNodeNotReady
        expr: matric_ready == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          remedy: Open /readyz on that node, which names the cause.

      - alert: MatricNoNodeReady
        expr: absent(matric_ready == 1)
        for: 1m
        labels: {severity: critical}
        annotations:
          remedy: Nobody can sign in. Run `matric check` on any node, and follow its remedies.

      - alert: MatricDatabaseDown
        expr: matric_database_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          remedy: Changes are refused. Run `matric check` for the cause, and see that PostgreSQL has a primary.

      - alert: MatricDirectoryDown
        expr: matric_directory_up == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          remedy: Start that slapd, then run `matric directory check --server URL`.

      - alert: MatricOutboxStuck
        expr: matric_outbox_oldest_seconds > 600
        for: 5m
        labels: {severity: warning}
        annotations:
          remedy: Mail or changes are waiting. Run `matric check` to test the mail server and the directories.

      - alert: MatricOutboxRejected
        expr: matric_outbox_rejected > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          remedy: Read the cause in the console at /admin, and mend the record or the server's rules.

      - alert: MatricServerErrors
        expr: >-
          sum(rate(matric_http_requests_total{status=~"5.."}[5m]))
          / sum(rate(matric_http_requests_total[5m])) > 0.05
        for: 10m
        labels: {severity: critical}
        annotations:
          remedy: Search the nodes' logs for errors. Each has the reference that the visitor saw.

      - alert: MatricSlow
        expr: >-
          histogram_quantile(0.95, sum by (instance, le) (rate(matric_http_request_seconds_bucket[5m]))) > 2
        for: 10m
        labels: {severity: warning}
        annotations:
          remedy: Look at the CPU of that node and its slapd, and at locks in PostgreSQL.

      - alert: MatricManyFailedSignIns
        expr: sum(rate(matric_events_total{kind="failures"}[5m])) > 1
        for: 15m
        labels: {severity: warning}
        annotations:
          remedy: Someone may be guessing. Find the addresses in the log, and block them at the load balancer.

      - alert: MatricTlsCertificateExpires
        expr: matric_certificate_expiry_timestamp_seconds{use="tls"} - time() < 14 * 86400
        labels: {severity: warning}
        annotations:
          remedy: Replace the files in server.tls_certificate and server.tls_key. No restart is needed.

      - alert: MatricSigningCertificateExpires
        expr: matric_certificate_expiry_timestamp_seconds{use="signing"} - time() < 60 * 86400
        labels: {severity: warning}
        annotations:
          remedy: Start a rollover with `matric key add`.

      - alert: MatricFederationExpires
        expr: matric_federation_expiry_timestamp_seconds - time() < 86400
        for: 15m
        labels: {severity: critical}
        annotations:
          remedy: Its partners will be refused. Run `matric federation list` to see why the refresh fails.
