"""What each dashboard shows."""

from typing import Any

from deploy.generate.panels import (
    Panel,
    alert_marks,
    board,
    figure,
    latest_alerts,
    lines,
    ranking,
    variable,
)
from deploy.generate.queries import JOB, checkpoint_age, of_preset, per_second

# Grafana does not escape a quote in a variable's value, and between backticks none needs it.
_MONITOR = "monitor=~`${monitor:regex}`"
_STREAM = _MONITOR + ", stream=~`${stream:regex}`"
_INSTANCE = "instance=~`${instance:regex}`"
_WINDOW = "$__rate_interval"


def _gauge(name: str, labels: str = _STREAM, by: str = "monitor, stream") -> str:
    """Without the instance, so that a stream which moves keeps its line."""
    return f"max by ({by}) (entrowatch_{name}{{{labels}}})"


def _measure(title: str, meaning: str, name: str, unit: str = "none", span: int = 12) -> Panel:
    return lines(title, meaning, {"{{stream}}": _gauge(name)}, unit, span)


def _evidence(title: str, detector: str) -> Panel:
    labels = f'{_STREAM}, detector="{detector}"'
    queries = {
        "{{stream}}": _gauge("statistic", labels),
        "{{stream}} threshold": _gauge("threshold", labels),
    }
    meaning = "An alert is raised when the statistic passes its dashed threshold."
    return lines(f"{title}: statistic and threshold", meaning, queries).min(0)


def _overview() -> list[Panel]:
    """All streams of the chosen monitors, whichever are chosen for the panels below."""
    changed = _gauge("alert_firing", f'{_MONITOR}, detector!="quality"')
    faulty = _gauge("alert_firing", f'{_MONITOR}, detector="quality"')
    warmup = _gauge("warmup_ratio", _MONITOR)
    shares = f"entrowatch_statistic{{{_MONITOR}}} / entrowatch_threshold{{{_MONITOR}}}"
    return [
        figure("Streams", "All that are watched.", f"count({warmup})"),
        figure("Changed", "Streams with an open episode.", f"sum({changed})", "red"),
        figure("Faulty", "Streams with a quality notice.", f"sum({faulty}) or vector(0)", "orange"),
        figure("Warming up", "Streams that cannot alert yet.", f"sum({warmup} < bool 1)", "blue"),
        lines(
            "Nearest to an alert",
            "The ten streams whose statistic is the greatest share of its threshold.",
            {"{{stream}}": f"topk(10, max by (monitor, stream) ({shares}))"},
            "percentunit",
        ).min(0),
        latest_alerts(_MONITOR),
    ]


def _streams_board(name: str, presets: str, panels: list[Panel]) -> dict[str, Any]:
    variables = [
        variable("monitor", of_preset(presets)),
        # Thousands of lines at once would help nobody.
        variable("stream", f"entrowatch_warmup_ratio{{{_MONITOR}}}", all_at_first=False),
    ]
    episodes = {"{{stream}} {{detector}}": _gauge("alert_firing", by="monitor, stream, detector")}
    closing = [
        lines("Open episodes", "1 from an alert until it is resolved.", episodes).min(0).max(1),
        _measure("Warm-up", "Below 100%, silence means nothing.", "warmup_ratio", "percentunit"),
    ]
    return board(name, variables, alert_marks(_STREAM), [*_overview(), *panels, *closing])


def _entropy() -> list[Panel]:
    return [
        _measure("Entropy (nats)", "Lower is more predictable.", "entropy_nats"),
        _evidence("Entropy change", "entropy_change"),
    ]


def _labelled(expression: str, label: str, value: str) -> str:
    return f'label_replace({expression}, "{label}", "{value}", "", "")'


def _most_predictable() -> Panel:
    nats, behaviour = (_gauge(name, _MONITOR) for name in ("predictability_nats", "behaviour"))
    levels = " or ".join(
        _labelled(f"{nats} and {behaviour} == {sign}", "behaviour", name)
        for name, sign in (("momentum", 1), ("reversal", -1), ("no pattern", 0))
    )
    meaning = "The streams by their level, whether or not they alert. No filter is applied."
    return ranking("Most predictable", meaning, levels, "nats a move", "stream, behaviour, monitor")


def _market() -> list[Panel]:
    costs = " or ".join(_labelled(_gauge(f"{of}_bp"), "figure", of) for of in ("edge", "spread"))
    kappa = {"{{stream}} lag {{lag}}": _gauge("kappa", by="monitor, stream, lag")}
    return [
        _most_predictable(),
        _evidence("Predictability", "predictability"),
        _measure("Hit rate", "Of the latest window. Chance is 50%.", "hit_ratio", "percentunit"),
        lines(
            "Gross edge and spread (bp)",
            "An edge below the spread cannot be taken. The spread is known only from quotes.",
            {"{{stream}} {{figure}}": costs},
        ),
        *_entropy(),
        lines(
            "κ by lag", "For filtered prices, above 0 is momentum and below 0 is reversal.", kappa
        ),
        _evidence("Serial dependence", "serial_dependence"),
    ]


def _graded(title: str, name: str, meaning: str) -> list[Panel]:
    slope = f"{name}_percent_per_minute"
    interval = {f"{{{{stream}}}} {end}": _gauge(f"{slope}_{end}") for end in ("lower", "upper")}
    return [
        _measure(f"{title}, against the baseline", meaning, f"{name}_percent", "percent"),
        lines(
            f"{title}: slope a minute",
            "In percent of the baseline, over the whole task, with its 95% interval.",
            {"{{stream}}": _gauge(slope)} | interval,
            "percent",
        ),
    ]


def _fatigue() -> list[Panel]:
    return [
        *_graded("Median frequency", "median_frequency", "It falls with fatigue."),
        *_graded("Mean frequency", "mean_frequency", "It falls with fatigue."),
        *_graded("Relative entropy", "relative_entropy", "It rises with fatigue."),
        *_graded("RMS", "rms", "It creeps up with fatigue, and jumps with a new task."),
        _measure(
            "Relative entropy (nats)", "It rises as complexity is lost.", "relative_entropy_nats"
        ),
        _evidence("Relative entropy", "relative_entropy"),
        _measure(
            "Median frequency", "In EMG, it falls with fatigue.", "median_frequency_hz", "hertz", 8
        ),
        _measure("RMS", "Of the latest segment, in the signal's units.", "rms", span=8),
        _measure("Approximate entropy", "Lower is more regular.", "approximate_entropy", span=8),
        _measure(
            "RMS, against a maximal contraction",
            "Only where the setting mvc is given.",
            "rms_percent_of_mvc",
            "percent",
            24,
        ),
    ]


def _sensors() -> list[Panel]:
    return [
        _evidence("Pattern shift", "pattern_shift").span(24),
        _measure(
            "Differential entropy (nats)", "Higher is more spread out.", "differential_entropy_nats"
        ),
        _evidence("Differential entropy", "differential_entropy"),
        *_entropy(),
    ]


def _machines() -> list[Panel]:
    worst = f"topk(10, {_gauge('health_index_db', _MONITOR)})"
    bands = {"{{stream}} {{band}} Hz": _gauge("band_rise_db", by="monitor, stream, band")}
    critical = {"{{stream}}": _gauge("alert_critical")}
    return [
        lines("Worst machines", "The ten highest health indices.", {"{{stream}}": worst}, "dB"),
        _measure("Health index", "The rise above the healthy reference.", "health_index_db", "dB"),
        lines("Rise of each band", "Against the healthy reference.", bands, "dB", 24),
        _measure("RMS", "Overall, in the signal's units.", "rms", span=8),
        _measure("Kurtosis", "Noise has 3. Knocks raise it.", "kurtosis", span=8),
        _measure("Crest factor", "The peak over the RMS.", "crest_factor", span=8),
        _evidence("Degradation", "degradation").span(8),
        _measure("Running", "0 while it is stopped or runs up.", "machine_running", span=8),
        lines("Critical", "1 while a critical episode is open.", critical, span=8).min(0).max(1),
    ]


def _rate(counter: str, by: str, labels: str = _INSTANCE) -> dict[str, str]:
    legend = " ".join(f"{{{{{label}}}}}" for label in by.split(", "))
    return {legend: per_second(counter, _WINDOW, by, labels)}


def _operations() -> dict[str, Any]:
    own = f"{_INSTANCE}, {_MONITOR}"
    lag = f"entrowatch_consumer_lag{{{_INSTANCE}}}"
    used = f"entrowatch_streams{{{own}}} / entrowatch_streams_limit{{{own}}}"
    process = f"{{{JOB}, {_INSTANCE}}}"
    troubles = {
        "Kafka errors": f"sum(increase(entrowatch_kafka_errors_total{{{_INSTANCE}}}[{_WINDOW}]))",
        "input gaps": f"sum(increase(entrowatch_input_gaps_total{{{_INSTANCE}}}[{_WINDOW}]))",
        "state discarded: {{reason}}": (
            f"sum by (reason) (increase(entrowatch_state_discarded_total{{{own}}}[{_WINDOW}]))"
        ),
    }
    checkpoints = {
        "{{instance}} age": checkpoint_age(_INSTANCE),
        "{{instance}} duration": f"entrowatch_checkpoint_seconds{{{_INSTANCE}}}",
    }
    sinks = {
        f"{{{{sink}}}} {outcome}": per_second(f"sink_{outcome}_total", _WINDOW, "sink", _INSTANCE)
        for outcome in ("delivered", "failures", "dropped")
    }
    queued = {"{{sink}}": f"sum by (sink) (entrowatch_sink_queued{{{_INSTANCE}}})"}
    panels = [
        figure(
            "Ready instances",
            "Those that read from Kafka.",
            f"sum(entrowatch_ready{{{_INSTANCE}}})",
            "green",
        ),
        figure("Streams", "All that are watched.", f"sum(entrowatch_streams{{{own}}})"),
        figure(
            "Stale streams",
            "Those that have gone quiet.",
            f"sum(entrowatch_stream_stale{{{own}}})",
            "orange",
        ),
        figure("Messages waiting", "The lag of all partitions.", f"sum({lag})"),
        lines(
            "Events a second",
            "An array counts each of its samples.",
            _rate("events_total", "monitor", own),
            "short",
            8,
        ),
        lines(
            "Messages waiting",
            "The lag of each topic.",
            {"{{topic}}": f"sum by (topic) ({lag})"},
            "short",
            8,
        ),
        lines(
            "Rejected a second",
            "Messages that could not be used.",
            _rate("rejected_total", "reason", own),
            "short",
            8,
        ),
        lines(
            "Alerts a second",
            "Episodes begun.",
            _rate("alerts_total", "monitor, detector", f'{own}, state="firing"'),
            "short",
            8,
        ),
        lines(
            "Streams against the limit",
            "At 100%, new streams are rejected.",
            {"{{monitor}} {{instance}}": used},
            "percentunit",
            8,
        ),
        lines(
            "Partitions",
            "Those that each instance holds.",
            {"{{instance}}": f"entrowatch_partitions{{{_INSTANCE}}}"},
            span=8,
        ),
        lines("Checkpoints", "A restart reads again from the latest.", checkpoints, "s"),
        lines("Troubles", "Reconnections, and windows that started afresh.", troubles),
        lines("Deliveries a second", "To Alertmanager and the webhook.", sinks).no_value(
            "No sink is configured"
        ),
        lines("Alerts waiting", "For Alertmanager and the webhook.", queued).no_value(
            "No sink is configured"
        ),
        lines(
            "Processor",
            "At one whole core, add an instance.",
            {"{{instance}}": f"rate(process_cpu_seconds_total{process}[{_WINDOW}])"},
            "percentunit",
        ),
        lines(
            "Memory",
            "Resident in each instance.",
            {"{{instance}}": f"process_resident_memory_bytes{process}"},
            "bytes",
        ),
    ]
    variables = [
        variable("instance", "entrowatch_build_info"),
        variable("monitor", "entrowatch_streams"),
    ]
    return board("operations", variables, alert_marks(_MONITOR).enable(False), panels)


def dashboards() -> dict[str, dict[str, Any]]:
    """Each dashboard by its name."""
    return {
        "market": _streams_board("market", "market|categorical", _market()),
        "fatigue": _streams_board("fatigue", "emg|force", _fatigue()),
        "sensors": _streams_board("sensors", "sensor", _sensors()),
        "machines": _streams_board("machines", "vibration", _machines()),
        "operations": _operations(),
    }
