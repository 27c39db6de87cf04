import numpy as np
import pytest
from playwright.sync_api import expect

from entrowatch import Monitor
from entrowatch.engine.section import Chart, Curve, Section
from entrowatch.errors import InputError
from entrowatch.simulate import muscle
from entrowatch.web.recorder import Recorder
from entrowatch.web.report import CHARTED_STREAMS, Report
from tests.cli.running import entrowatch
from tests.web.recording import MARKUP, START, changing, drawn, record, shaded


@pytest.fixture
def recorder():
    return Recorder()


@pytest.fixture
def show(tmp_path, recorder, visit):
    def write_and_open(title="simulated", **parts):
        Report(tmp_path / "report.html").write(title, recorder=recorder, **parts)
        return visit(tmp_path / "report.html")

    return write_and_open


def in_view(page):
    return drawn(page, "layout")["xaxis"]["range"]


def test_the_charts_show_what_the_engine_saw(recorder, show):
    looks, (firing, resolved) = record(recorder, *changing())
    page = show()

    *_, entropy, statistic, threshold = drawn(page, "data")
    assert statistic["x"] == [look.index for look in looks]
    assert statistic["y"] == pytest.approx([look.statistic for look in looks], rel=1e-6)
    assert threshold["y"] == pytest.approx([look.threshold for look in looks], rel=1e-6)
    assert entropy["y"] == pytest.approx([look.measures["entropy_nats"] for look in looks], 1e-6)
    spans = [
        (0, looks[0].index),
        (firing.change_index, firing.index),
        (firing.index, resolved.index),
    ]
    assert shaded(page, "y")[:3] == shaded(page, statistic["yaxis"])[:3] == spans
    expect(page.locator(".verdict")).to_have_text("1 alert in 6,000 events")
    expect(page.locator("#alerts")).to_contain_text(firing.summary)
    expect(page.locator("#alerts tbody tr")).to_have_count(len(firing.details["patterns"]))
    expect(page.locator("#settings")).to_contain_text("window1000")


def test_zooming_reading_saving_and_the_theme(recorder, show):
    _, (firing, resolved) = record(recorder, *changing())
    page = show()
    area = page.locator("#timeline .nsewdrag").first.bounding_box()
    left, width, y = area["x"], area["width"], area["y"] + 60

    page.mouse.move(left + width / 4, y)
    expect(page.locator(".readout").first).to_contain_text("2023-11-15 23:")
    page.mouse.down()
    page.mouse.move(left + width / 2, y, steps=4)
    page.mouse.up()
    expect(page.locator("#timeline g.xtick").first).not_to_contain_text("15 Nov")
    assert in_view(page) == pytest.approx([1500, 3000], abs=15)
    page.get_by_text("Show all").click()
    assert in_view(page) == [0, 6000]
    page.get_by_text("Show in the chart").click()
    assert 0 < in_view(page)[0] < firing.change_index < resolved.index < in_view(page)[1]
    page.locator("#timeline .nsewdrag").first.dblclick()
    expect(page.locator("#timeline g.xtick").first).to_contain_text("15 Nov")
    assert in_view(page) == [0, 6000]

    with page.expect_download() as saved:
        page.get_by_text("Save PNG").click()
    assert saved.value.path().read_bytes().startswith(b"\x89PNG")
    light = drawn(page, "layout")["paper_bgcolor"]
    page.get_by_text("Light / dark").click()
    assert drawn(page, "layout")["paper_bgcolor"] != light


def test_time_labels_are_the_times_of_their_events_across_nights(recorder, show):
    times = 1_704_186_000 + 60.0 * (np.arange(4000) % 390) + 86_400 * (np.arange(4000) // 390)
    recorder.signal(monitor := Monitor("market"), np.ones(4000), times)
    monitor.update_many(np.ones(4000), times)
    page = show()

    for form in ("%-d %b", "%H:%M"):
        axis = drawn(page, "layout")["xaxis"]
        moments = times[np.round(axis["tickvals"]).astype(int)].astype("datetime64[s]").tolist()
        assert len(moments) >= 5
        assert [text.split("<br>")[0] for text in axis["ticktext"]] == [
            f"{m:{form}}" for m in moments
        ]
        page.get_by_title("Zoom in").click(click_count=2)


def test_ten_million_points_make_a_small_page_that_keeps_a_spike(recorder, tmp_path, visit):
    monitor, noise = Monitor("market"), np.random.default_rng(0).uniform(-1, 1, 1_000_000)
    for part in range(10):
        values = np.where(np.arange(noise.size) + part * noise.size == 7_654_321, 9.0, noise)
        recorder.signal(monitor, values)
    Report(tmp_path / "long.html").write("long", recorder=recorder)

    assert (tmp_path / "long.html").stat().st_size < 7e6
    (signal,) = drawn(visit(tmp_path / "long.html"), "data")
    assert len(signal["x"]) < 3000
    assert signal["x"][signal["y"].index(9)] == pytest.approx(7_654_321, abs=10_000)


def test_contractions_and_the_baseline_are_marked(recorder, show):
    values, _ = muscle.emg(seconds=40, onset=None, contraction=3.0, rest=1.0)
    looks, _ = record(recorder, Monitor("emg", rate=1000), values)
    page = show()

    (_, warm), *others = shaded(page, "y")
    assert looks[1].index < warm < looks[-1].index
    assert len(others) == len(looks) >= 8
    assert [end - start for start, end in others] == pytest.approx([3000] * len(others), abs=600)
    middles = drawn(page, "data")[-1]["x"]
    assert all(start < x < end for x, (start, end) in zip(middles, others, strict=True))
    expect(page.locator("#timeline")).to_contain_text("Median frequency (Hz)")
    expect(page.locator("#timeline .xtitle")).to_have_text("Time (s)")


@pytest.mark.parametrize("values", [[], [1.0], [np.nan] * 5], ids=["none", "one", "missing"])
def test_a_short_stream_is_never_an_all_clear(recorder, show, values):
    record(recorder, Monitor("market"), np.array(values), START + np.zeros(len(values)))
    page = show()
    expect(page.locator(".verdict")).to_contain_text("Still warming up")
    expect(page.locator(".caution")).to_contain_text("needs at least")


def test_markup_in_names_labels_and_studies_stays_text(recorder, show):
    monitor, symbols, times = changing(MARKUP)
    labels = np.array(["<b>bold</b>", "=1+1", "&lt;", "__proto__"], object)
    record(recorder, monitor, labels[symbols], times)
    record(recorder, *changing("=1+1"))
    curves = [Curve(MARKUP, [1, 2], [3, 4]), Curve("other", [1, 2], [4, 5], "bars")]
    section = Section("any", MARKUP, [{"name": MARKUP}], [MARKUP], [Chart(*[MARKUP] * 3, curves)])
    page = show(MARKUP, sections=[section], notes=[MARKUP], settings={"key": MARKUP})

    expect(page.locator(".streams a")).to_have_text([MARKUP, "=1+1"])
    for place in ("h1", ".chart h3", ".chart .xtitle", ".chart .legendtext", "#notes p"):
        expect(page.locator(place).first).to_have_text(MARKUP)
    for label in labels:
        expect(page.locator("#timeline .infolayer")).to_contain_text(label)
    expect(page.locator("img, svg a")).to_have_count(0)
    page.get_by_role("link", name="=1+1").click()
    expect(page.locator("#timeline h2")).to_contain_text("=1+1")


def test_among_many_streams_those_with_alerts_come_first_and_any_can_be_found(recorder, show):
    for number in range(CHARTED_STREAMS + 10):
        record(recorder, Monitor("categorical", stream=f"s{number}"), [1, 2, 3])
    record(recorder, *changing("last"))
    page = show()

    expect(page.locator(".streams a").first).to_have_text("last")
    page.get_by_title("Next page").click()
    expect(page.locator("#streams")).to_contain_text("11 to 20 of 511")
    page.get_by_role("searchbox").fill("S509")
    page.get_by_role("link", name="s509").click()
    expect(page.locator("#timeline")).to_contain_text("no room for this stream's charts")


def test_a_study_has_its_tables_and_charts(show):
    rows = [{"lag": 1, "kappa": 0.123456, "p_value": 3e-9}, {"lag": 12_000, "kappa": np.nan}]
    curves = [
        Curve("κ", np.arange(3), [0.1, np.nan, 0.3], "bars"),
        Curve("band", [0, 2], [1, 1], "limit"),
    ]
    page = show(
        sections=[Section("k", "Kappa", rows, ["It repeats."], [Chart("t", "x", "y", curves)])]
    )

    expect(page.locator("th")).to_have_text(["Lag", "κ", "p value"])
    expect(page.locator("td")).to_have_text(["1", "0.1235", "3.00e-9", "12,000", "–", "–"])
    bars, limit = drawn(page, "data", ".chart")
    assert (bars["type"], bars["y"], limit["y"]) == ("bar", [0.1, None, 0.3], [1, 1])


@pytest.mark.parametrize(
    ("command", "file", "options", "shows"),
    [
        ("replay", "prices/gme-2021-1min.csv.gz", ["--preset", "market"], "κ by lag"),
        ("analyze", "categorical/wood-pewee.txt", [], "κ by lag"),
        ("tune", "prices/amc-2022-1min.csv.gz", ["--preset", "market"], "criterion"),
    ],
)
def test_each_command_reports_on_a_real_recording(
    data, tmp_path, monkeypatch, visit, command, file, options, shows
):
    monkeypatch.chdir(tmp_path)
    result = entrowatch(command, data / file, *options, "--report", "report.html")
    assert result.code == 0, result.err
    page = visit(tmp_path / "report.html", color_scheme="dark")
    expect(page.locator(".js-plotly-plot .trace").first).to_be_attached()
    expect(page.locator("main")).to_contain_text(shows)
    expect(page.locator("#settings dd").first).to_be_visible()


def test_a_bad_path_is_refused_before_the_work_and_leaves_no_file(tmp_path):
    (tmp_path / "prices.csv").write_text("1\n")
    for name, problem in [
        (".", "is a folder"),
        ("no/a.html", "no folder"),
        ("prices.csv", "overwrite"),
    ]:
        with pytest.raises(InputError, match=problem):
            Report(tmp_path / name)
    Report(tmp_path / "unused.html")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("prices.csv", "1\n")]
