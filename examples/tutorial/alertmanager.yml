# Short waits, for the tutorial. deploy/alertmanager/alertmanager.yml has routes for real use.
route:
  receiver: pager
  group_by: [alertname, monitor, stream]
  group_wait: 2s
  group_interval: 5s

receivers:
  - name: pager
    webhook_configs:
      - url: http://127.0.0.1:9195/
