"""The docs' examples run, their commands exist, and the references match the code."""

import dataclasses
import re
import shlex
from pathlib import Path

import pytest
import typer

from docs import reference
from entrowatch import Alert
from entrowatch.cli.main import app
from entrowatch.engine.registry import DETECTORS

ROOT = Path(__file__).parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md")])


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def command_lines(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    found = (re.search(r"(?:^|\| |bin/)entrowatch ([^|>&]*)", line) for line in lines)
    return [shlex.split(match[1], comments=True) for match in found if match]


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


@each([page for page in PAGES if blocks(page, "python")])
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), names)


@each([page for page in PAGES if command_lines(page)])
def test_command_lines_parse(page):
    commands = typer.main.get_command(app).commands
    for name, *arguments in command_lines(page):
        assert name in commands
        commands[name].make_context(name, arguments)


@each(PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert [
        p for p in PAGES if p.name != "README.md" and f"({p.relative_to(ROOT)}" not in readme
    ] == []


def test_the_generated_references_are_current():
    for path, text in reference.pages().items():
        assert path.read_text("utf-8") == text, "run: python -m docs.reference"


def test_the_alert_reference_lists_the_fields_and_detectors():
    listed = re.findall(r"^\| `(\w+)` \|", (ROOT / "docs/alerts.md").read_text("utf-8"), re.M)
    assert set(listed) == {*(f.name for f in dataclasses.fields(Alert)), *DETECTORS, "quality"}
