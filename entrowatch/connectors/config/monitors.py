"""One [[monitor]] table."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec

from entrowatch.connectors.config.tables import require_kafka_name
from entrowatch.connectors.config.values import Seconds, convert
from entrowatch.connectors.messages import Decoder, Fields
from entrowatch.connectors.names import Expects
from entrowatch.connectors.times import TIME_OPTIONS
from entrowatch.engine.limits import LONGEST_KEY, MOST_STREAMS
from entrowatch.engine.monitor import Monitor
from entrowatch.engine.registry import DETECTORS, PRESETS
from entrowatch.errors import InputError, RateUnknown, require_choice, require_whole

# Stands in for a rate that a file or a message will give, so that all else can be checked now.
_SOME_RATE = 1000.0


class History(msgspec.Struct, frozen=True, kw_only=True):
    """Files of past events. `path` may hold wildcards; the rest is as for `replay`."""

    path: str
    key: str | None = None
    value: str | None = None
    time: str | None = None
    time_unit: str | None = None
    time_zone: str | None = None
    stream: str | None = None


class MonitorKeys(msgspec.Struct, frozen=True, kw_only=True):
    """The keys that are neither fields of a message nor settings of a preset."""

    name: str
    preset: str
    topic: str | None = None
    history: History | None = None
    max_streams: int = MOST_STREAMS
    stale_after: Seconds = Seconds(15 * 60)
    expire_after: Seconds = Seconds(14 * 86_400)

    def __post_init__(self) -> None:
        if not (0 < len(self.name) <= LONGEST_KEY and self.name.isprintable()):
            raise InputError(f"name must be 1 to {LONGEST_KEY} printable characters.")
        if self.topic is not None:
            require_kafka_name("topic", self.topic)
        require_whole("max_streams", self.max_streams, 1, 10**7)


@dataclass(frozen=True)
class MonitorConfig:
    """`settings` are for `Monitor(preset, name=name, **settings)`, as the user wrote them."""

    name: str
    preset: str
    topic: str | None
    history: History | None
    max_streams: int
    stale_after: float
    expire_after: float
    fields: Fields
    settings: dict[str, Any]
    #: Why no Monitor can be made until the data gives its rate, if that is so.
    lacks_rate: str | None

    @property
    def expects(self) -> Expects:
        return PRESETS[self.preset].expects

    def new_monitor(self, stream: str, rate: float | None = None) -> Monitor:
        """A monitor for one stream. `rate` is the data's own, and yields to the config's."""
        settings = self.settings if rate is None else {"rate": rate} | self.settings
        return Monitor(self.preset, name=self.name, stream=stream, **settings)

    def columns(self) -> dict[str, Any]:
        """The fields of its messages, as the arguments of a file's `Selection`."""
        fields = self.fields
        conditions = tuple(
            f"{name}={','.join(map(str, kept)) if isinstance(kept, list) else kept}"
            for name, kept in fields.filter.items()
        )
        columns = {name: getattr(fields, name) for name in ("key", "time", *TIME_OPTIONS)}
        return columns | {"value": tuple(fields.values), "filter": conditions}

    def decoder(self, default_stream: str = "default") -> Decoder:
        rate = self.settings.get("rate")
        return Decoder(self.fields, self.expects, rate and float(rate), default_stream)


def parse_monitor(table: Mapping[str, Any], folder: Path) -> MonitorConfig:
    """Check a table whose paths are relative to `folder`."""
    own, of_messages = MonitorKeys.__struct_fields__, Fields.__struct_fields__
    for key in table:
        require_choice("key", key, [*own, *of_messages, *_setting_names(table.get("preset"))])
    given = {key: table[key] for key in own if key in table}
    if isinstance(given.get("history"), str):
        given["history"] = {"path": given["history"]}
    keys = convert(MonitorKeys, given)
    if keys.history:
        path = str(folder / Path(keys.history.path).expanduser())
        keys = msgspec.structs.replace(
            keys, history=msgspec.structs.replace(keys.history, path=path)
        )
    settings = {key: value for key, value in table.items() if key not in own + of_messages}
    config = MonitorConfig(
        **msgspec.structs.asdict(keys),
        fields=convert(
            Fields, {key: _as_path(key, table[key]) for key in of_messages if key in table}
        ),
        settings=settings,
        lacks_rate=_check_settings(keys.preset, settings),
    )
    config.decoder()
    return config


def _setting_names(preset: Any) -> list[str]:
    """The settings of a preset; of them all while the preset itself is missing or misspelt."""
    if isinstance(preset, str):
        return [*PRESETS[preset].settings_type.names(), *DETECTORS]
    return list(dict.fromkeys(name for known in PRESETS for name in _setting_names(known)))


def _as_path(key: str, value: Any) -> Any:
    """A column's number is as good as its name."""
    return str(value) if key in ("key", "value", "time") and type(value) is int else value


def _check_settings(preset: str, settings: dict[str, Any]) -> str | None:
    try:
        Monitor(preset, **settings)
    except RateUnknown as error:
        Monitor(preset, **settings, rate=_SOME_RATE)
        return str(error)
    return None
