"""Each alert rule about streams, with what it means and what to do about it."""

import textwrap
from dataclasses import dataclass

from deploy.generate.queries import EPISODE, TARGET, has_risen, of_preset, per_second

#: An episode stays an alert for this long after its end. That outlasts scrapes, Alertmanager's
#: group wait and a restart, so a short episode is not missed and a long one does not page twice.
HOLD_SECONDS = 300
#: A stream whose latest event is older than this is a backlog, and starts no alert.
PAGE_WITHIN_SECONDS = 3600


@dataclass(frozen=True)
class Rule:
    """`summary` may name labels in braces. `meaning` and `action` are the runbook's entry."""

    name: str
    severity: str
    expression: str
    summary: str
    meaning: str
    action: str
    lasting: str | None = None


def _episodes(name: str, detectors: str) -> str:
    """Episodes that have just begun, or are open."""
    began = f"entrowatch_last_alert_timestamp_seconds{{{detectors}}}"
    return f"""group without ({TARGET}) (
  abs(time() - last_over_time({began}[{HOLD_SECONDS}s])) < {HOLD_SECONDS}
  or {_open(name, f"entrowatch_alert_firing{{{detectors}}}")}
)"""


def _open(name: str, firing: str) -> str:
    """Episodes that are open on a live stream, or are open and already alerts."""
    live = f"time() - entrowatch_last_event_timestamp_seconds < {PAGE_WITHIN_SECONDS}"
    alerting = f'ALERTS{{alertname="{name}"}}'
    return f"""{firing} == 1
    and on (monitor, stream) {live}
  or max_over_time({firing}[{HOLD_SECONDS}s]) == 1
    and on ({EPISODE}) {alerting}"""


def _recoveries() -> str:
    """The kinds of episode that a preset reports as information."""

    def kind(presets: str, detector: str, direction: str) -> str:
        firing = f'entrowatch_alert_firing{{detector="{detector}", direction="{direction}"}}'
        return (
            f"last_over_time({firing}[{HOLD_SECONDS}s])\n"
            f"    and on (monitor) last_over_time({of_preset(presets)}[{HOLD_SECONDS}s])"
        )

    return (
        f"on ({EPISODE}) (\n  {kind('market', 'entropy_change', 'up')}\n"
        f"  or {kind('emg|force', 'relative_entropy', 'down')}\n"
        f"  or last_over_time(entrowatch_alert_info[{HOLD_SECONDS}s]) == 1\n)"
    )


def _of_monitor(expression: str) -> str:
    """An expression by monitor, with the labels that the config gives that monitor."""
    return (
        f"group without ({TARGET}, preset) (entrowatch_monitor_info)\n"
        f"and on (monitor) (\n{textwrap.indent(expression, '  ')}\n)"
    )


_DETECTORS = 'detector!="quality"'
_REJECTED = per_second("rejected_total", "5m")
_LATE = 'entrowatch_disordered_events_total{kind="late"}'
_MESSAGES = per_second("messages_total", "5m")

STREAM_RULES = (
    Rule(
        "EntrowatchChange",
        "warning",
        f"{_episodes('EntrowatchChange', _DETECTORS)}\nunless {_recoveries()}",
        "{stream} of {monitor} has changed: {detector} {direction}.",
        "A detector's statistic passed its threshold. On a stream that has not changed, this "
        "happens about once in `false_alarm_every` events.",
        "Read the alert's explanation on the live page or in the alert topic: what changed, "
        "since when and by how much. Look for a quality notice on the same stream. If such alerts "
        "come too often, audit the rate on the stream's history with `entrowatch tune`.",
    ),
    Rule(
        "EntrowatchCritical",
        "critical",
        f"group without ({TARGET}) (\n"
        f"  {_open('EntrowatchCritical', 'entrowatch_alert_critical')}\n)",
        "{stream} of {monitor} is far worse: {detector} {direction}.",
        "A condition that raised a warning has become far worse, such as a machine's vibration. "
        "The warning stays open beside this alert.",
        "Act now, without waiting for the next planned stop. The alert's explanation, on the live "
        "page or in the alert topic, says how bad it is and since when. For a machine, check that "
        "the sensor is still firmly mounted, then lower the load or stop it for inspection.",
    ),
    Rule(
        "EntrowatchRecovery",
        "info",
        f"{_episodes('EntrowatchRecovery', _DETECTORS)}\nand {_recoveries()}",
        "{stream} of {monitor} has changed harmlessly: {detector} {direction}.",
        "A market's entropy rose, or a muscle recovered or changed its task.",
        "Nothing. It often follows an earlier change.",
    ),
    Rule(
        "EntrowatchSignalQuality",
        "warning",
        _episodes("EntrowatchSignalQuality", 'detector="quality"'),
        "The signal of {stream} of {monitor} has a fault.",
        "The signal itself has a fault, such as a flat line, a gap, clipping or mains hum.",
        "Read which fault it is on the live page or in the alert topic. Then check the sensor, its "
        "cable and gain, or the producer. Detectors may be blind while it lasts.",
    ),
    Rule(
        "EntrowatchStreamsStale",
        "info",
        _of_monitor("entrowatch_stream_stale == 1"),
        "Streams of {monitor} have gone quiet.",
        "At least one stream has had no event for its monitor's `stale_after`. After "
        "`expire_after`, its windows and series are dropped.",
        "Search the live page for `stale`. Check the producer, unless the market is closed or the "
        "session is over.",
        "5m",
    ),
    Rule(
        "EntrowatchStreamSplit",
        "warning",
        _of_monitor(
            "entrowatch_split_streams > 0\n"
            "or count by (monitor, stream) (entrowatch_warmup_ratio) > 1"
        ),
        "A stream of {monitor} arrives on several partitions.",
        "Kafka keeps order only within a partition, so no monitor sees this stream whole.",
        "Make the producer use the stream's name as the message key. Adding partitions to a topic "
        "also moves keys; then the leftover stream expires by itself. The log names the stream.",
        "10m",
    ),
    Rule(
        "EntrowatchStreamLimit",
        "warning",
        "entrowatch_streams / entrowatch_streams_limit > 0.9",
        "{monitor} is near its limit of streams on {instance}.",
        "Over 90% of `max_streams` are in use. At the limit, events of new streams are rejected.",
        "Check that `key` names a stream and not a message, as an id would. If they are real, "
        "raise `max_streams` or add an instance.",
        "5m",
    ),
    Rule(
        "EntrowatchRejecting",
        "warning",
        _of_monitor(
            f"{_REJECTED}\n> 0.01 * (\n  {_MESSAGES}\n  - {per_second('filtered_total', '5m')}\n)"
        ),
        "{monitor} rejects messages.",
        "Over one in a hundred of the messages that pass the monitor's filter is rejected.",
        "The operations dashboard gives the reason, and the dead-letter topic the messages. Run "
        "`entrowatch check` on the config, then correct `value`, `time` or the producer. Use "
        "`filter` for kinds of message that are not meant for this monitor.",
        "10m",
    ),
    Rule(
        "EntrowatchLateEvents",
        "warning",
        _of_monitor(
            f"sum by (monitor) (rate({_LATE}[5m]))\n> 0.01 * {per_second('events_total', '5m')}\n"
            f"or rate({_LATE}[5m]) > 0\n"
            "  and on (monitor, stream) changes(entrowatch_last_event_timestamp_seconds[5m]) == 0"
        ),
        "{monitor} drops events that come too late.",
        "Over one in a hundred of the monitor's events, or all of one stream's, came after their "
        "`grace` or after their bar had closed.",
        "The metric names the streams. Raise `grace`, which keeps the windows. If a device's clock "
        "was set back, reset its stream. If a producer is sending its history again, do nothing.",
        "10m",
    ),
    Rule(
        "EntrowatchNoEvents",
        "critical",
        _of_monitor(
            f"{_MESSAGES} > 0\nand {per_second('events_total', '5m')} == 0\n"
            "unless on (monitor) entrowatch_stream_stale == 0"
        ),
        "{monitor} reads messages, but gets no events from them.",
        "The monitor is blind. All its messages are filtered out or rejected, and it has no stream "
        "that has had an event within `stale_after`.",
        "Run `entrowatch check` on the config, which shows what becomes of the latest messages. "
        "Look for a typo in `filter`, or a producer that has changed its fields. If the topic "
        "carries only heartbeats at times, as overnight, set `stale_after` above that time.",
        "2m",
    ),
    Rule(
        "EntrowatchStateDiscarded",
        "warning",
        has_risen('entrowatch_state_discarded_total{reason="unusable"}'),
        "Streams of {monitor} could not use their saved state.",
        "A snapshot was damaged, too new, or made under other settings or from another field. Its "
        "stream is warming up again, and cannot alert meanwhile.",
        "The log gives the cause. After a deliberate change of settings this is expected; "
        "`entrowatch check` says beforehand which windows a change would cost.",
    ),
)
