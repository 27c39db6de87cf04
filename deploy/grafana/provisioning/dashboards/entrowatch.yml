apiVersion: 1
providers:
  - name: Entrowatch
    folder: Entrowatch
    type: file
    options:
      path: /etc/grafana/dashboards
