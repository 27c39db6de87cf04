"""The example notebook runs, and its summary and figure work in a page."""

from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from playwright.sync_api import expect

from entrowatch import scan
from entrowatch.errors import InputError
from tests.frames.bars import COLUMNS, WINDOW, bars
from tests.web.browser import browser, problems, visit  # noqa: F401

NOTEBOOK = Path(__file__).parents[2] / "examples/scan.ipynb"


def test_the_example_finds_its_two_changes_and_draws_them(visit, tmp_path):  # noqa: F811
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    NotebookClient(notebook, timeout=300, startup_timeout=180).execute(cwd=tmp_path)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    _, summary, _, plot, _, same = (output["data"] for output in outputs if "data" in output)
    assert same["text/plain"] == "True"

    path = tmp_path / "notebook.html"
    path.write_text(f"<meta charset=utf-8>{summary['text/html']}{plot['text/html']}", "utf-8")
    page = visit(path)
    assert set(page.locator("td:first-child").all_inner_texts()[:2]) == {"S03", "S11"}
    report = page.frame_locator("iframe")
    for stream in ("S03", "S11", "S03"):
        report.get_by_role("link", name=stream).click()
        expect(report.locator("#timeline h2")).to_contain_text(stream)
    expect(report.locator(".scatterlayer path").first).to_be_visible()
    page.wait_for_function("frames[0].innerHeight >= frames[0].document.body.scrollHeight")


@pytest.mark.parametrize("head", ["", "<meta charset=windows-1252>"])
def test_names_from_the_data_are_only_text(visit, tmp_path, head):  # noqa: F811
    name = '"></iframe><img src=x onerror=alert(1)>&amp;Größe'
    result = scan(bars(2).replace({"S0": name}), "market", **COLUMNS, window=WINDOW)
    path = tmp_path / "notebook.html"
    path.write_text(head + result._repr_html_() + result.plot(name)._repr_html_(), "utf-8")
    page = visit(path)
    expect(page.get_by_role("cell", name=name)).to_be_visible()
    expect(page.frame_locator("iframe").locator("#timeline h2")).to_contain_text(name)

    result.plot().write_html(tmp_path / "report.html")
    expect(visit(tmp_path / "report.html").locator(".streams tbody tr")).to_have_count(2)
    with pytest.raises(InputError, match="Unknown stream 'S9'"):
        result.plot("S9")
