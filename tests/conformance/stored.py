"""Stores this format version's snapshots: `python -m tests.conformance.stored`.

Each is taken in the middle of an episode. Every later version must open them as they are.
"""

import json
from pathlib import Path

from entrowatch.engine.registry import PRESETS
from entrowatch.engine.snapshot import VERSION
from tests.conformance.recordings import recording

FOLDER = Path(__file__).parent / "snapshots"


def facts(monitor):
    """What a restored monitor must still know."""
    status = monitor.status()
    return {
        "events": status.events,
        "skipped": status.skipped,
        "needed": status.needed,
        "firing": [alert.to_dict() for alert in status.firing],
        "statistics": {name: reading.statistic for name, reading in status.readings.items()},
    }


def store(preset, folder):
    given = recording(preset)
    alerts = given.monitor().update_many(given.values, given.times)
    cut = 7 + next(a.index for a in alerts if a.index > given.change and a.detector != "quality")
    monitor = given.monitor()
    monitor.update_many(given.values[:cut], given.times[:cut])
    with (folder / f"{preset}.snapshot").open("xb") as file:
        file.write(monitor.snapshot())
    text = json.dumps(facts(monitor), indent=1, ensure_ascii=False)
    (folder / f"{preset}.json").write_text(text + "\n", "utf-8")


if __name__ == "__main__":
    current = FOLDER / f"v{VERSION}"
    current.mkdir(parents=True, exist_ok=True)
    for name in PRESETS:
        if not (current / f"{name}.snapshot").exists():
            store(name, current)
