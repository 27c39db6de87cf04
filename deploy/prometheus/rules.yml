# Written by `python -m deploy.generate`. Edit deploy/generate/ instead.
groups:
- name: entrowatch-streams
  rules:
  - alert: EntrowatchChange
    expr: |-
      group without (instance, job, pod, node) (
        abs(time() - last_over_time(entrowatch_last_alert_timestamp_seconds{detector!="quality"}[300s])) < 300
        or entrowatch_alert_firing{detector!="quality"} == 1
          and on (monitor, stream) time() - entrowatch_last_event_timestamp_seconds < 3600
        or max_over_time(entrowatch_alert_firing{detector!="quality"}[300s]) == 1
          and on (monitor, stream, detector, direction) ALERTS{alertname="EntrowatchChange"}
      )
      unless on (monitor, stream, detector, direction) (
        last_over_time(entrowatch_alert_firing{detector="entropy_change", direction="up"}[300s])
          and on (monitor) last_over_time(entrowatch_monitor_info{preset=~"market"}[300s])
        or last_over_time(entrowatch_alert_firing{detector="relative_entropy", direction="down"}[300s])
          and on (monitor) last_over_time(entrowatch_monitor_info{preset=~"emg|force"}[300s])
        or last_over_time(entrowatch_alert_info[300s]) == 1
      )
    labels:
      severity: warning
    annotations:
      summary: '{{ $labels.stream }} of {{ $labels.monitor }} has changed: {{ $labels.detector }} {{ $labels.direction }}.'
      runbook: docs/runbook.md#entrowatchchange
  - alert: EntrowatchCritical
    expr: |-
      group without (instance, job, pod, node) (
        entrowatch_alert_critical == 1
          and on (monitor, stream) time() - entrowatch_last_event_timestamp_seconds < 3600
        or max_over_time(entrowatch_alert_critical[300s]) == 1
          and on (monitor, stream, detector, direction) ALERTS{alertname="EntrowatchCritical"}
      )
    labels:
      severity: critical
    annotations:
      summary: '{{ $labels.stream }} of {{ $labels.monitor }} is far worse: {{ $labels.detector }} {{ $labels.direction }}.'
      runbook: docs/runbook.md#entrowatchcritical
  - alert: EntrowatchRecovery
    expr: |-
      group without (instance, job, pod, node) (
        abs(time() - last_over_time(entrowatch_last_alert_timestamp_seconds{detector!="quality"}[300s])) < 300
        or entrowatch_alert_firing{detector!="quality"} == 1
          and on (monitor, stream) time() - entrowatch_last_event_timestamp_seconds < 3600
        or max_over_time(entrowatch_alert_firing{detector!="quality"}[300s]) == 1
          and on (monitor, stream, detector, direction) ALERTS{alertname="EntrowatchRecovery"}
      )
      and on (monitor, stream, detector, direction) (
        last_over_time(entrowatch_alert_firing{detector="entropy_change", direction="up"}[300s])
          and on (monitor) last_over_time(entrowatch_monitor_info{preset=~"market"}[300s])
        or last_over_time(entrowatch_alert_firing{detector="relative_entropy", direction="down"}[300s])
          and on (monitor) last_over_time(entrowatch_monitor_info{preset=~"emg|force"}[300s])
        or last_over_time(entrowatch_alert_info[300s]) == 1
      )
    labels:
      severity: info
    annotations:
      summary: '{{ $labels.stream }} of {{ $labels.monitor }} has changed harmlessly: {{ $labels.detector }} {{ $labels.direction }}.'
      runbook: docs/runbook.md#entrowatchrecovery
  - alert: EntrowatchSignalQuality
    expr: |-
      group without (instance, job, pod, node) (
        abs(time() - last_over_time(entrowatch_last_alert_timestamp_seconds{detector="quality"}[300s])) < 300
        or entrowatch_alert_firing{detector="quality"} == 1
          and on (monitor, stream) time() - entrowatch_last_event_timestamp_seconds < 3600
        or max_over_time(entrowatch_alert_firing{detector="quality"}[300s]) == 1
          and on (monitor, stream, detector, direction) ALERTS{alertname="EntrowatchSignalQuality"}
      )
    labels:
      severity: warning
    annotations:
      summary: The signal of {{ $labels.stream }} of {{ $labels.monitor }} has a fault.
      runbook: docs/runbook.md#entrowatchsignalquality
  - alert: EntrowatchStreamsStale
    expr: |-
      group without (instance, job, pod, node, preset) (entrowatch_monitor_info)
      and on (monitor) (
        entrowatch_stream_stale == 1
      )
    for: 5m
    labels:
      severity: info
    annotations:
      summary: Streams of {{ $labels.monitor }} have gone quiet.
      runbook: docs/runbook.md#entrowatchstreamsstale
  - alert: EntrowatchStreamSplit
    expr: |-
      group without (instance, job, pod, node, preset) (entrowatch_monitor_info)
      and on (monitor) (
        entrowatch_split_streams > 0
        or count by (monitor, stream) (entrowatch_warmup_ratio) > 1
      )
    for: 10m
    labels:
      severity: warning
    annotations:
      summary: A stream of {{ $labels.monitor }} arrives on several partitions.
      runbook: docs/runbook.md#entrowatchstreamsplit
  - alert: EntrowatchStreamLimit
    expr: entrowatch_streams / entrowatch_streams_limit > 0.9
    for: 5m
    labels:
      severity: warning
    annotations:
      summary: '{{ $labels.monitor }} is near its limit of streams on {{ $labels.instance }}.'
      runbook: docs/runbook.md#entrowatchstreamlimit
  - alert: EntrowatchRejecting
    expr: |-
      group without (instance, job, pod, node, preset) (entrowatch_monitor_info)
      and on (monitor) (
        sum by (monitor) (rate(entrowatch_rejected_total[5m]))
        > 0.01 * (
          sum by (monitor) (rate(entrowatch_messages_total[5m]))
          - sum by (monitor) (rate(entrowatch_filtered_total[5m]))
        )
      )
    for: 10m
    labels:
      severity: warning
    annotations:
      summary: '{{ $labels.monitor }} rejects messages.'
      runbook: docs/runbook.md#entrowatchrejecting
  - alert: EntrowatchLateEvents
    expr: |-
      group without (instance, job, pod, node, preset) (entrowatch_monitor_info)
      and on (monitor) (
        sum by (monitor) (rate(entrowatch_disordered_events_total{kind="late"}[5m]))
        > 0.01 * sum by (monitor) (rate(entrowatch_events_total[5m]))
        or rate(entrowatch_disordered_events_total{kind="late"}[5m]) > 0
          and on (monitor, stream) changes(entrowatch_last_event_timestamp_seconds[5m]) == 0
      )
    for: 10m
    labels:
      severity: warning
    annotations:
      summary: '{{ $labels.monitor }} drops events that come too late.'
      runbook: docs/runbook.md#entrowatchlateevents
  - alert: EntrowatchNoEvents
    expr: |-
      group without (instance, job, pod, node, preset) (entrowatch_monitor_info)
      and on (monitor) (
        sum by (monitor) (rate(entrowatch_messages_total[5m])) > 0
        and sum by (monitor) (rate(entrowatch_events_total[5m])) == 0
        unless on (monitor) entrowatch_stream_stale == 0
      )
    for: 2m
    labels:
      severity: critical
    annotations:
      summary: '{{ $labels.monitor }} reads messages, but gets no events from them.'
      runbook: docs/runbook.md#entrowatchnoevents
  - alert: EntrowatchStateDiscarded
    expr: |-
      increase(entrowatch_state_discarded_total{reason="unusable"}[15m]) > 0
      or (entrowatch_state_discarded_total{reason="unusable"} > 0 unless entrowatch_state_discarded_total{reason="unusable"} offset 15m)
    labels:
      severity: warning
    annotations:
      summary: Streams of {{ $labels.monitor }} could not use their saved state.
      runbook: docs/runbook.md#entrowatchstatediscarded
- name: entrowatch-service
  rules:
  - alert: EntrowatchDown
    expr: up{job=~".*entrowatch.*"} == 0 or absent(up{job=~".*entrowatch.*"})
    for: 2m
    labels:
      severity: critical
    annotations:
      summary: Prometheus cannot reach Entrowatch.
      runbook: docs/runbook.md#entrowatchdown
  - alert: EntrowatchNotReady
    expr: entrowatch_ready == 0
    for: 5m
    labels:
      severity: critical
    annotations:
      summary: '{{ $labels.instance }} is not reading from Kafka.'
      runbook: docs/runbook.md#entrowatchnotready
  - alert: EntrowatchTopicMissing
    expr: max by (topic) (entrowatch_topic_missing) == 1
    for: 5m
    labels:
      severity: warning
    annotations:
      summary: The topic {{ $labels.topic }} does not exist.
      runbook: docs/runbook.md#entrowatchtopicmissing
  - alert: EntrowatchPartitionUnheld
    expr: |-
      max by (group, topic) (entrowatch_topic_partitions)
      > sum by (group, topic) (entrowatch_partitions_held)
    for: 5m
    labels:
      severity: critical
    annotations:
      summary: A partition of {{ $labels.topic }} is read by no instance of {{ $labels.group }}.
      runbook: docs/runbook.md#entrowatchpartitionunheld
  - alert: EntrowatchReloadFailed
    expr: entrowatch_config_last_reload_successful == 0
    for: 5m
    labels:
      severity: warning
    annotations:
      summary: '{{ $labels.instance }} could not reload its config.'
      runbook: docs/runbook.md#entrowatchreloadfailed
  - alert: EntrowatchFallingBehind
    expr: |-
      sum by (topic) (entrowatch_consumer_lag) > 1000
      and sum by (topic) (entrowatch_consumer_lag)
        >= sum by (topic) (entrowatch_consumer_lag offset 5m)
    for: 15m
    labels:
      severity: warning
    annotations:
      summary: Entrowatch is not catching up with {{ $labels.topic }}.
      runbook: docs/runbook.md#entrowatchfallingbehind
  - alert: EntrowatchInputGap
    expr: |-
      increase(entrowatch_input_gaps_total[15m]) > 0
      or (entrowatch_input_gaps_total > 0 unless entrowatch_input_gaps_total offset 15m)
    labels:
      severity: warning
    annotations:
      summary: Events of {{ $labels.topic }} were deleted before they were read.
      runbook: docs/runbook.md#entrowatchinputgap
  - alert: EntrowatchCheckpointOverdue
    expr: time() - entrowatch_last_checkpoint_timestamp_seconds > 600
    for: 2m
    labels:
      severity: warning
    annotations:
      summary: '{{ $labels.instance }} has not saved its state for ten minutes.'
      runbook: docs/runbook.md#entrowatchcheckpointoverdue
  - alert: EntrowatchSinkFailing
    expr: |-
      rate(entrowatch_sink_failures_total[5m]) > 0
      and rate(entrowatch_sink_delivered_total[5m]) == 0
    for: 5m
    labels:
      severity: warning
    annotations:
      summary: '{{ $labels.instance }} cannot deliver alerts to its {{ $labels.sink }}.'
      runbook: docs/runbook.md#entrowatchsinkfailing
  - alert: EntrowatchAlertsDropped
    expr: |-
      increase(entrowatch_sink_dropped_total[15m]) > 0
      or (entrowatch_sink_dropped_total > 0 unless entrowatch_sink_dropped_total offset 15m)
    labels:
      severity: critical
    annotations:
      summary: '{{ $labels.instance }} has dropped alerts meant for its {{ $labels.sink }}.'
      runbook: docs/runbook.md#entrowatchalertsdropped
