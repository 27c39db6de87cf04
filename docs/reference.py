"""Writes the two reference pages that follow from the code: `python -m docs.reference`."""

import inspect
import json
import re
from collections.abc import Iterator
from pathlib import Path

import msgspec
import typer

from entrowatch.cli.main import app
from entrowatch.engine.registry import DETECTORS, PRESETS
from entrowatch.engine.settings import Settings

HERE = Path(__file__).parent
MARK = "<!-- The rest of this page is written by `python -m docs.reference`. -->"
#: Presets with nearly the same settings, which are listed in one table.
TOGETHER = ("emg", "force")


def table(headings: list[str], rows: list[list[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(c.replace("|", "\\|") for c in row) + " |" for row in lines)


def spelled(default: object) -> str:
    return "" if default is None else f"`{json.dumps(default)}`"


def usage(argument) -> str:
    name = (argument.metavar or argument.name.upper()) + ("" if argument.nargs == 1 else "...")
    return name if argument.required else f"[{name}]"


def commands() -> Iterator[str]:
    group = typer.main.get_command(app)
    takers: dict[tuple[str, str], list[str]] = {}
    for name, command in group.commands.items():
        for option in command.params:
            if option.param_type_name == "option":
                takers.setdefault((option.opts[0], option.help), []).append(name)
    for name, command in group.commands.items():
        arguments = [usage(p) for p in command.params if p.param_type_name != "option"]
        yield f"## {' '.join(['entrowatch', name, *arguments])}"
        yield command.help
        if own := [
            [f"`{flag}`", text] for (flag, text), names in takers.items() if names == [name]
        ]:
            yield table(["Option", "Meaning"], own)
    shared = [
        [f"`{f}`", text, ", ".join(names)] for (f, text), names in takers.items() if names[1:]
    ]
    yield "## Options of several commands"
    yield table(["Option", "Meaning", "Commands"], shared)


def comment_on(kind: type, field: str) -> str:
    """The `#:` comment above a setting, in the nearest class that has one."""
    for owner in kind.__mro__:
        if owner.__module__.startswith("entrowatch"):
            pattern = rf"((?:^    #: .*\n)+)    {field}:"
            if found := re.search(pattern, inspect.getsource(owner), re.MULTILINE):
                return " ".join(found[1].replace("#:", "").split())
    raise LookupError(f"{kind.__name__}.{field} has no `#:` comment.")


def defaults(kind: type[Settings]) -> dict[str, str]:
    fields = msgspec.structs.fields(kind)
    return {field.name: spelled(field.default) for field in fields if field.name in kind.names()}


def preset_settings() -> Iterator[str]:
    common = defaults(Settings)
    yield "## Settings of every preset"
    rows = [[f"`{name}`", comment_on(Settings, name)] for name in common]
    yield table(["Setting", "Meaning"], rows)
    for group in dict.fromkeys(TOGETHER if name in TOGETHER else (name,) for name in PRESETS):
        kinds = [PRESETS[preset].settings_type for preset in group]
        given = [defaults(kind) for kind in kinds]
        yield f"## The {' and '.join(group)} preset{'s' if group[1:] else ''}"
        yield (
            f"The budget is {given[0]['false_alarm_every']} by default, "
            f"and the detectors are {given[0]['detectors']}."
        )
        rows = [
            [
                f"`{name}`",
                *(each.get(name, "not taken") for each in given),
                comment_on(kinds[0], name),
            ]
            for name in given[0]
            if name not in common
        ]
        yield table(["Setting", *(group if group[1:] else ["Default"]), "Meaning"], rows)


def detector_arguments() -> Iterator[str]:
    yield "## Detectors"
    yield (
        "A preset may pass other values than these defaults. Each detector also takes "
        "`false_alarm_every` as a number of values, which a preset sets to its share of the budget."
    )
    for name in DETECTORS:
        kind = DETECTORS[name]
        text = inspect.getdoc(kind)
        described = re.findall(r"^(\w+(?:, \w+)*)\n((?:    .*\n)+)", text + "\n", re.MULTILINE)
        meanings = {n: " ".join(m.split()) for names, m in described for n in names.split(", ")}
        parameters = dict(inspect.signature(kind).parameters)
        del parameters["false_alarm_every"]
        yield f"### {name}"
        yield f"`{kind.__name__}`. {text.splitlines()[0]}"
        if rows := [[f"`{n}`", spelled(p.default), meanings[n]] for n, p in parameters.items()]:
            yield table(["Argument", "Default", "Meaning"], rows)


def pages() -> dict[Path, str]:
    """Each page as it should be: its introduction, and then what the code says."""
    settings = [*preset_settings(), *detector_arguments()]
    parts = {HERE / "cli.md": commands(), HERE / "settings.md": settings}
    return {
        path: "\n\n".join([path.read_text("utf-8").split(MARK)[0] + MARK, *blocks]) + "\n"
        for path, blocks in parts.items()
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, "utf-8")
