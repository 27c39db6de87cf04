"""What laboratory software writes above its table: the sampling rate and the channels' names."""

import re

from entrowatch.connectors.numbers import parse_number

_NUMBER = r"(\d[\d.,]*(?<=\d)(?:e[+-]?\d+)?)"
_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|\bfs\b|\bsrate\b|\brate(?=\W+[\d.]+ ?k?Hz))"
    rf"(?:\s*[(\[]Hz[)\]])?[\"\s:=,;]+{_NUMBER}\s*(k?)",
    re.IGNORECASE,
)
_INTERVAL = re.compile(rf"^(?:Interval=\s*|(?=\S+ m?sec/sample)){_NUMBER} (m?)s", re.MULTILINE)
_OPENSIGNALS_LIST = r'"{}": \[([^\]]*)\]'


def stated_rate(preamble: list[str]) -> float | None:
    """The rate in Hz, if the preamble states exactly one."""
    text = "\n".join(preamble)
    rates = {parse_number(rate) * (1e3 if kilo else 1) for rate, kilo in _RATE.findall(text)}
    for step, milli in _INTERVAL.findall(text):
        if seconds := parse_number(step, "," if "," in step else "."):
            rates.add((1e3 if milli else 1) / seconds)
    return rate if len(rates) == 1 and 0 < (rate := rates.pop()) < 1e12 else None


def stated_names(preamble: list[str], separator: str) -> list[str] | None:
    """The names of the columns, where LabChart and OpenSignals put them."""
    for line in preamble:
        if line.startswith("ChannelTitle="):
            return [name.strip() for name in line.split(separator)[1:]]
    return _opensignals(preamble, "column") or None


def stated_channels(preamble: list[str]) -> list[str]:
    """The columns that OpenSignals calls sensors, as opposed to counters and switches."""
    return _opensignals(preamble, "label")


def counts_samples(preamble: list[str], row: list[str]) -> bool:
    """Whether `row` is the one that AcqKnowledge puts below its header: each channel's length."""
    return row[:1] == [""] and any(line.rstrip().endswith("sec/sample") for line in preamble)


def _opensignals(preamble: list[str], field: str) -> list[str]:
    if not preamble or "OpenSignals" not in preamble[0]:
        return []
    lists = re.findall(_OPENSIGNALS_LIST.format(field), "\n".join(preamble))
    return re.findall(r'"([^"]*)"', ",".join(lists))
