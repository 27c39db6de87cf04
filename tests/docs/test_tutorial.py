"""The tutorial's own commands, on free ports, print what the page shows."""

import contextlib
import os
import re
import shutil
import sys
import time
from pathlib import Path

import pytest

from tests.needs import program
from tests.servers.apache import VERSION
from tests.servers.process import Process, free_port, get, wait_for

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/tutorial.md").read_text("utf-8")
FOLDER = "examples/tutorial"
ADDRESS = re.compile(r"127\.0\.0\.1:\d+")
QUESTIONS = ("curl", "promtool")
PATIENCE = 600  # seconds: a first run compiles its kernels, and the machine may be busy


class Command(Process):
    """A line of the page. All append to one log, as if to one terminal."""

    def __init__(self, folder, line):
        super().__init__(folder)
        self.line = line
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        self.environment = os.environ | {"PATH": path, "no_proxy": "127.0.0.1"}

    def command(self):
        return ["bash", "-c", f"exec {self.line}"]

    def finish(self):
        return self.start(wait=False).child.wait(PATIENCE)


def plain(text):
    """Text without what differs from run to run: times, versions, and the width of the terminal."""
    varying = r"\d{4}-\d\d-\d\dT[\d:.]+Z|@\[[\d.]+\]|─+|(?<=Entrowatch )\S+ on \S+"
    return " ".join(re.sub(varying, " ", text).split())


def steps(page):
    """Each block of commands after the installation, and the entries shown as its output."""
    for step in page[page.index("\n## 1.") :].split("```sh\n")[1:]:
        commands, _, rest = step.partition("```\n")
        shown = "".join(re.findall(r"^```text\n(.*?)^```", rest, re.M | re.S))
        entries = re.split(r"\n(?! {4})", shown)
        yield commands.replace("\\\n", " ").splitlines(), [plain(entry) for entry in entries]


@pytest.fixture
def tutorial(tmp_path, own_broker):
    """The page and a copy of its folder, with a free port for each fixed one."""
    addresses = {"127.0.0.1:9092": own_broker.address}

    def moved(text):
        return ADDRESS.sub(lambda m: addresses.setdefault(m[0], f"127.0.0.1:{free_port()}"), text)

    shutil.copytree(ROOT / "deploy/prometheus", tmp_path / "deploy/prometheus")
    (folder := tmp_path / FOLDER).mkdir(parents=True)
    for path in (ROOT / FOLDER).iterdir():
        if path.suffix in (".py", ".yml"):
            (folder / path.name).write_text(moved(path.read_text("utf-8")), "utf-8")
    (folder / "output.log").touch()
    return moved(PAGE), folder


def test_the_commands_print_what_the_page_shows(tutorial):
    for name in ("prometheus", "prometheus-alertmanager", "promtool", "curl"):
        program(name)
    page, folder = tutorial
    with contextlib.ExitStack() as servers:
        for lines, shown in steps(page):
            if lines == ["make kafka"]:
                assert f"Apache Kafka {VERSION} " in shown[0]
                continue
            earlier = len(Command(folder, "").output())
            for line in lines:
                command = Command(folder, line.removesuffix("&"))
                servers.callback(lambda command=command: command.child and command.kill())
                if line.endswith("&"):
                    command.start(wait=False)
                    url = f"http://{ADDRESS.findall(line)[-1]}/"
                    command.wait_for(lambda url=url: get(url)[0] not in (0, 503), url, PATIENCE)
                elif not line.startswith(QUESTIONS):
                    assert command.finish() == 0, command.output()
            expect(shown, command, earlier)
    assert "pump-2" in (folder / "pumps.html").read_text("utf-8")
    assert "pump-1 of sensor" not in command.output()


def expect(shown, command, earlier):
    """Wait for the entries. A question to a server is asked again, as a reader would ask it."""

    def lacking():
        printed = plain(command.output()[earlier:])
        return [entry for entry in shown if entry not in printed]

    def complete():
        if lacking() and command.line.startswith(QUESTIONS):
            time.sleep(0.5)
            command.finish()
        return not lacking()

    wait_for(complete, lambda: f"{lacking()} in:\n{command.output()[earlier:]}", PATIENCE / 3)
