import math

import numpy as np
import pytest

from entrowatch import stats
from entrowatch.simulate import muscle
from entrowatch.simulate.chains import autoregression, sticky
from tests.cli.running import entrowatch

STATES = np.array(["idle", "read", "write", "wait"])[sticky(600, 0.6, seed=1)]


@pytest.fixture
def write(tmp_path):
    def written(header, rows):
        path = tmp_path / "series.csv"
        path.write_text("\n".join([header, *map(str, rows)]) + "\n")
        return path

    return written


def sections(*arguments):
    result = entrowatch("analyze", *arguments, "--format", "jsonl")
    assert result.code == 0, result.err
    return {section["section"]: section for section in result.json}


def test_the_wood_pewee_page(data):
    page = entrowatch("analyze", data / "categorical/wood-pewee.txt").out
    for figure in ("0.9184", "0.9292", "-0.5421", "0.1827", "-0.4174", "0.7136", "at lag 4"):
        assert figure in page
    assert len(page.splitlines()) < 60


def test_the_change_in_entropy_shows_the_statistic_behind_its_p_value(write):
    found = sections(write("state", STATES))
    [row] = found["change"]["rows"]
    assert "std_error" not in row
    assert row["p_value"] == pytest.approx(math.erfc(abs(row["statistic"]) / math.sqrt(2)))


def test_text_labels_need_no_option_and_json_has_the_librarys_figures(write):
    found = sections(
        write("time,state", [f"{1_700_000_000 + i},{s}" for i, s in enumerate(STATES)])
    )
    assert {row["category"] for row in found["categories"]["rows"]} == set(STATES)
    assert found["entropy"]["rows"][0]["markov"] == stats.entropy(STATES, 1, "markov").value
    assert found["kappa"]["rows"][1]["extropy"] == stats.kappa(STATES, 2, "extropy").value
    gini = found["dispersion"]["rows"][0]
    assert (gini["lower"], gini["upper"]) == stats.dispersion(STATES).interval


def test_real_values_get_differential_entropy_and_a_test_of_fit(write):
    path = write("level", autoregression(1000, 0.5, 1))
    found = sections(path, "--set", "reference.distribution=norm", "--set", "reference.scale=2")
    assert found["differential_entropy"]["rows"][0]["value"] == pytest.approx(1.419, abs=0.12)
    assert found["goodness_of_fit"]["rows"][0]["p_value"] < 1e-6


def test_prices_are_studied_by_their_returns_and_otherwise_called_out(write):
    path = write("close", 100 * np.exp(np.cumsum(autoregression(2000, -0.4, 1)) / 100))
    assert sections(path, "--preset", "market")["kappa"]["rows"][0]["cohen"] < -0.15
    assert "--preset market" in sections(path)["categories"]["notes"][1]


def test_edges_make_categories_of_which_some_may_be_unseen(write):
    found = sections(write("vix", [12.5, 17.5] * 50), "--set", "edges=10,15,20")
    assert found["dispersion"]["rows"][0]["value"] == pytest.approx(2 / 3)


def test_each_key_is_a_stream(write):
    path = write("host,state", [f"h{i % 2},{state}" for i, state in enumerate(STATES)])
    [document] = entrowatch("analyze", path, "--key", "host", "--format", "json").json
    kappas = [s["rows"][0] for s in document["sections"] if s["section"] == "kappa"]
    assert [row["stream"] for row in kappas] == ["h0", "h1"]
    assert kappas[1]["cohen"] == stats.kappa(STATES[1::2]).value


@pytest.mark.parametrize(("rows", "cause"), [([5], "needs more"), ([2.5] * 99, "constant")])
def test_too_little_data_is_explained_part_by_part(write, rows, cause):
    found = sections(write("x", rows))
    assert found["entropy"]["rows"][0]["plug_in"] == 0
    assert cause in found["kappa"]["notes"][0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--set", "lag=3"], "Did you mean 'lags'"),
        (["--set", "block=0"], "block must be"),
        (["--set", "symbols=words"], "symbols cannot be 'words'"),
        (["--set", "symbols=signs"], "needs numbers"),
        (["--set", "reference={idle=0.5,read=0.5}"], "'wait' is not in the reference"),
        (["--changes", "2"], "emg"),
    ],
)
def test_mistakes_exit_with_2_and_name_the_cause(write, options, cause):
    result = entrowatch("analyze", write("state", STATES), *options)
    assert (result.code, result.out) == (2, "")
    assert cause in result.err


def test_a_report_holds_the_kappa_charts(write, tmp_path):
    result = entrowatch("analyze", write("state", STATES), "--report", tmp_path / "page.html")
    assert result.code == 0
    assert "by lag (extropy)" in (tmp_path / "page.html").read_text()


def test_emg_goes_to_the_muscle_study(write):
    values, _ = muscle.emg(seconds=60, onset=30, seed=1)
    found = sections(write("emg", values), "--preset", "emg", "--rate", "1000")
    assert "kappa" not in found
    assert max(len(section["rows"]) for section in found.values()) >= 12


def test_the_papers_torque_recording_is_read_as_one_contraction_a_column(data):
    path = data / "muscle/torque-52-contractions.csv.gz"
    options = ["--preset", "force", "--value", "all", "--rate", "1000"]
    assert "segments=given" in entrowatch("analyze", path, *options).err
    found = sections(path, *options, "--set", "segments=given")
    assert max(len(section["rows"]) for section in found.values()) == 52
