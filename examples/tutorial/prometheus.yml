global:
  scrape_interval: 2s
  evaluation_interval: 2s

scrape_configs:
  - job_name: entrowatch
    static_configs:
      - targets: ["127.0.0.1:9464"]

rule_files: [../../deploy/prometheus/rules.yml]

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["127.0.0.1:9193"]
