"""One HTML document that holds its styles, its scripts and its data."""

import base64
import hashlib
import html
import json
from importlib import metadata, resources
from pathlib import Path
from string import Template
from typing import Any

from entrowatch import __version__
from entrowatch.engine.alert import plain

#: The scripts that both pages share. They run in this order, in one scope.
_SHARED = (
    "text",
    "dom",
    "theme",
    "clock",
    "traces",
    "bands",
    "figure",
    "timeline",
    "alerts",
    "streams",
)


def to_json(data: Any) -> bytes:
    """JSON that is also safe inside a script element."""
    text = json.dumps(plain(data), ensure_ascii=False, separators=(",", ":"), default=str)
    return text.replace("<", "\\u003c").encode(errors="replace")


def document(title: str, scripts: tuple[str, ...], data: Any, *, connects: bool = False) -> bytes:
    """A page that runs `scripts` on `data`. Only if it `connects` may it call its own server."""
    chart_library = _plotly()
    own = '"use strict";\n' + "\n".join(_static(f"{name}.js") for name in (*_SHARED, *scripts))
    policy = (
        f"default-src 'none'; script-src {_digest(chart_library)} {_digest(own)}; "
        "style-src 'unsafe-inline'; img-src data: blob:; base-uri 'none'; form-action 'none'"
    )
    page = Template(_static("page.html")).substitute(
        title=html.escape(title),
        version=__version__,
        policy=policy + ("; connect-src 'self'" if connects else ""),
        style=_static("style.css"),
        data=to_json(data).decode(),
        chart_library=chart_library,
        script=own,
    )
    return page.encode(errors="replace")


def _static(name: str) -> str:
    return (resources.files(__package__) / "static" / name).read_text("utf-8")


def _plotly() -> str:
    """plotly.js, as its Python package ships it. Importing that package would only cost time."""
    file = metadata.distribution("plotly").locate_file("plotly/package_data/plotly.min.js")
    return Path(str(file)).read_text("utf-8")


def _digest(script: str) -> str:
    """The entry that lets the browser run this script and no other."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
