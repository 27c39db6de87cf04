"""The `sensor` preset on every channel of the SKAB pump's runs, beside their authors' labels.

python -m benchmarks.quality_skab
"""

import numpy as np

from benchmarks import quality_data
from entrowatch import Monitor

RUNS = [*(f"other-{number}" for number in (5, 6, 7, 8, 9, 12, 13)), "anomaly-free"]
CHANNELS = 8


def main() -> None:
    data = quality_data.folder()
    print("| Run | Rows | Labelled fault | Alerts, as channel: change placed at (raised at) |")
    print("|---|---|---|---|")
    for run in RUNS:
        frame = quality_data.skab(data, run)
        fault = np.flatnonzero(frame.get("anomaly", []))
        label = f"{fault[0]} to {fault[-1]}" if fault.size else "none"
        channels = []
        for name in frame.columns[:CHANNELS]:
            alerts = [a for a in Monitor("sensor").update_many(frame[name]) if a.state == "firing"]
            if alerts:
                places = ", ".join(f"{alert.change_index} ({alert.index})" for alert in alerts)
                channels.append(f"{name}: {places}")
        print(f"| {run} | {len(frame):,} | {label} | {'; '.join(channels) or 'none'} |")


if __name__ == "__main__":
    main()
