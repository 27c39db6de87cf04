"""A file whose rows are out of time order reaches the Monitor as it is."""

import json

import numpy as np
import pytest

from entrowatch.connectors.files import Selection, open_recording

ROWS = np.arange(600)
ORDERS = {
    "swapped": ROWS.reshape(-1, 2)[:, ::-1].ravel(),
    "batches newest first": ROWS.reshape(-1, 20)[:, ::-1].ravel(),
    "resent": np.repeat(ROWS.reshape(-1, 2), 2, axis=0).ravel(),
    "delayed": np.argsort(ROWS + np.random.default_rng(0).uniform(0, 10, ROWS.size)),
}


def read(path, times, **options):
    rows = [{"time": time, "value": i} for i, time in enumerate(times.tolist())]
    if path.suffix == ".csv":
        path.write_text("time,value\n" + "".join(f"{r['time']},{r['value']}\n" for r in rows))
    else:
        path.write_text("\n".join(map(json.dumps, rows)))
    with open_recording(path, Selection(**options), "signal") as recording:
        [chunk] = recording.read_all().values()
    assert chunk.values.tolist() == list(range(times.size))
    np.testing.assert_allclose(chunk.times, times, rtol=0, atol=1e-6)
    return recording


@pytest.mark.parametrize("name", ["rows.csv", "rows.jsonl"])
@pytest.mark.parametrize("rate", [None, 10])
@pytest.mark.parametrize("order", ORDERS)
def test_rows_and_dates_are_kept_and_the_rate_is_found(tmp_path, order, rate, name):
    assert read(tmp_path / name, 1.7e9 + ORDERS[order] / 10, rate=rate).rate == 10


def test_for_grace_a_rate_does_not_replace_elapsed_times(tmp_path):
    read(tmp_path / "rows.csv", ORDERS["delayed"] / 10, rate=10, keep_times=True)
