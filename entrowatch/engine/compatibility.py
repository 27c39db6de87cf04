"""What a Monitor may take over from a snapshot that was made under other settings."""

from typing import Any

from entrowatch.engine.objects import described
from entrowatch.engine.settings import Settings, parse_settings
from entrowatch.errors import SnapshotError


def descriptions(settings: Settings) -> dict[str, str]:
    """What a snapshot records of the detector objects."""
    return {name: described(template) for name, template in settings.objects.items()}


def settings_to_restore(content: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """A snapshot's settings with the user's `changes`, less those of the detectors that go."""
    saved: dict[str, Any] = content["settings"]
    if "detectors" not in changes:
        if content["objects"]:
            raise SnapshotError(
                f"A snapshot holds no code, so give {', '.join(content['objects'])} again: "
                "Monitor.restore(snapshot, detectors=[...]), with all detectors that you want."
            )
        return saved | changes
    wanted = changes["detectors"]
    if isinstance(wanted, str):
        wanted = [name.strip() for name in wanted.split(",")]
    gone = set(saved["detectors"])
    if isinstance(wanted, list | tuple):
        gone -= {name for name in wanted if isinstance(name, str)}
    return {name: value for name, value in saved.items() if name not in gone} | changes


def kept_detectors(content: dict[str, Any], settings: Settings) -> set[str]:
    """The detectors whose saved state holds under `settings`. Raises if the rest does not.

    The budget, `grace`, the detectors and the preset's `adjustable` settings may differ. A setting
    that was not saved had its default.
    """
    saved, now, objects = content["settings"], settings.as_given(), descriptions(settings)
    before, after = set(saved["detectors"]), set(settings.detectors)
    kept = {name for name in before & after if content["objects"].get(name) == objects.get(name)}
    free = {"detectors", "false_alarm_every", "fleet", "grace"} | (before | after) - kept
    free |= set(settings.adjustable)
    fixed = {name: value for name, value in saved.items() if name not in free}
    chosen = {"detectors": now["detectors"], "false_alarm_every": settings.budget()}
    then = parse_settings(type(settings), fixed | chosen).as_data()
    changes = [
        f"{name} was {then.get(name)!r} and is now {now.get(name)!r}"
        for name in then | now
        if name not in free and then.get(name) != now.get(name)
    ]
    if changes:
        raise SnapshotError(f"The snapshot was made under other settings: {'; '.join(changes)}.")
    return kept
