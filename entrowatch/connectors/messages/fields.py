"""Which fields of a message, or columns of a table, hold what, and how their times are spelled."""

from typing import Literal, TypeAlias

import msgspec

Wanted: TypeAlias = str | int | float | bool


class Fields(msgspec.Struct, kw_only=True, frozen=True, forbid_unknown_fields=True):
    """Where a message holds its key, value and time, and which messages count.

    Each field is a path, as in `data.price` or `trades[*][0]`. Several values are channels.
    With no `value`, the time and the key are also found by their usual names.
    """

    key: str | None = None
    value: str | list[str] | None = None
    time: str | None = None
    format: Literal["json", "msgpack", "avro"] = "json"
    filter: dict[str, Wanted | list[Wanted]] = {}
    time_unit: str | None = None
    time_zone: str | None = None
    time_format: str | None = None
    date_order: str | None = None
    schema_registry: str | None = None

    @property
    def values(self) -> list[str]:
        """The path of each channel; none when the value is to be found by its name."""
        return [self.value] if isinstance(self.value, str) else list(self.value or ())

    @property
    def reads_own_time(self) -> bool:
        """With no fields named, a member such as `time` is the time, as `feed` writes it."""
        return not self.values and self.time is None
