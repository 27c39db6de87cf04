"""Draws the muscle guide's picture from simulated EMG: `python -m docs.segmentation`."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from entrowatch.arrays import Floats
from entrowatch.presets.muscle.recording import cut
from entrowatch.simulate.muscle import emg

PICTURE = Path(__file__).parent / "images" / "segments.svg"
SECONDS, WIDTH, ROW = 30, 750, 110
BASELINE, WATCHED = "#f6d9a8", "#bcdcf5"


def signals() -> dict[str, Floats]:
    hold, _ = emg(SECONDS, onset=None, contraction=None, rest=3)
    endless, _ = emg(SECONDS, onset=None, contraction=None, rest=0)
    return {
        "Contractions with rests: each is a segment": emg(SECONDS, 1000, None, 2.2, 1.1)[0],
        "A sustained hold: each second is a segment": hold,
        "Repetitions that never relax: the strong phase of each is a segment": endless
        * (0.6 - 0.4 * np.cos(2 * np.pi * np.arange(endless.size) / 2500)),
    }


def row(title: str, values: Floats, top: int) -> Iterator[str]:
    yield f'<text x="4" y="{top + 18}">{title}</text>'
    scale = WIDTH / values.size
    for number, segment in enumerate(cut(values, "emg", rate=1000).sound):
        left, width = scale * segment.start + 1, scale * (segment.stop - segment.start) - 2
        colour = BASELINE if number < 5 else WATCHED
        place = f'x="{left:.0f}" y="{top + 26}" width="{width:.0f}" height="80"'
        yield f'<rect {place} fill="{colour}"/>'
    columns = (top + 66 - 16 * values).reshape(WIDTH, -1)
    strokes = (f"M{x} {c.min() - 0.3:.1f}V{c.max() + 0.3:.1f}" for x, c in enumerate(columns))
    yield f'<path d="{"".join(strokes)}" stroke="#223"/>'


def picture() -> str:
    parts = [part for i, case in enumerate(signals().items()) for part in row(*case, i * ROW)]
    for left, colour, name in ((4, BASELINE, "baseline"), (104, WATCHED, "compared with it")):
        parts.append(f'<rect x="{left}" y="{3 * ROW + 8}" width="14" height="14" fill="{colour}"/>')
        parts.append(f'<text x="{left + 20}" y="{3 * ROW + 20}">{name}</text>')
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {3 * ROW + 30}" '
        'font-family="sans-serif" font-size="14">\n<rect width="100%" height="100%" fill="#fff"/>\n'
        + "\n".join(parts)
        + "\n</svg>\n"
    )


if __name__ == "__main__":
    PICTURE.write_text(picture())
    print(PICTURE)
