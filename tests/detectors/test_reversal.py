"""An episode gives way at once when its evidence turns the other way."""

import numpy as np
import pytest

from entrowatch import Monitor
from entrowatch.simulate.chains import sticky

WINDOW, TURN = 800, 4000


@pytest.mark.parametrize(
    ("repeats", "first", "second"), [((0.45, 0.05), "up", "down"), ((0.05, 0.45), "down", "up")]
)
def test_dependence_that_changes_its_sign_is_a_new_episode(repeats, first, second):
    # κ passes through zero too quickly for the first episode to end by itself.
    symbols = sticky(2 * TURN, np.repeat(repeats, TURN), seed=0)
    monitor = Monitor(
        "categorical",
        window=WINDOW,
        detectors=["serial_dependence"],
        serial_dependence={"against": "independence", "lags": [1]},
    )
    alerts = monitor.update_many(symbols)
    assert [(alert.state, alert.direction) for alert in alerts] == [
        ("firing", first),
        ("resolved", first),
        ("firing", second),
    ]
    assert TURN < alerts[1].index == alerts[2].index < TURN + WINDOW
