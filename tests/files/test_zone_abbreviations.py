"""A zone's abbreviation means what it means in the IANA database."""

from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from entrowatch.connectors.files import Selection, open_recording

ZONES = [
    *("America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles"),
    *("Europe/London", "Europe/Berlin", "Europe/Helsinki", "Asia/Tokyo", "UTC"),
]


@pytest.mark.parametrize("zone", ZONES)
def test_winter_and_summer_time_have_their_offsets(zone, tmp_path):
    moments = [datetime(2024, month, 15, 9, 30, tzinfo=ZoneInfo(zone)) for month in range(1, 13)]
    rows = [f"{moment:%Y-%m-%d %H:%M:%S %Z},{100 + moment.month}\n" for moment in moments]
    (path := tmp_path / "bars.csv").write_text("time,close\n" + "".join(rows))
    with open_recording(path, Selection(), expects="prices") as recording:
        times = [time for _, _, times in recording for time in times]
    assert times == [moment.timestamp() for moment in moments]
