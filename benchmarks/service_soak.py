"""The service under a steady load: the delay of alerts, the cost of scrapes, and memory.

    python -m benchmarks.service_soak [--streams 1000] [--rate 20000] [--seconds 600]

The delay runs from handing an event to the producer until its alert has been read back from the
alert topic. The budget is small, so that unchanging streams raise enough alerts to be timed.
"""

import argparse
import json
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import datetime
from pathlib import Path

import numpy as np

from benchmarks.service_load import FIRST_BAR, HANDFUL, Market, broker, measured, wait_until_read
from benchmarks.timing import hardware
from entrowatch.connectors.partitions import Partition
from tests.servers.process import get
from tests.servers.service import Instance


def time_alerts(market, topic, sent, done):
    """Seconds from event to alert, for each alert until `done`."""
    delays = []
    with closing(market.client().reader()) as reader:
        reader.assign({Partition(topic, 0): reader.bounds(Partition(topic, 0))[1]})
        while not done.is_set():
            batches, now = reader.poll(0.1), time.monotonic()
            for alert in (json.loads(value) for batch in batches for value in batch.values):
                bar = round(datetime.fromisoformat(alert["time"]).timestamp() - FIRST_BAR) // 60
                delays.append(now - sent[bar, int(alert["stream"][1:]) // HANDFUL * HANDFUL])
    return delays


def scrape(service, every, done):
    """The seconds that each scrape took, and the service's memory at it."""
    scrapes = []
    while not done.wait(every):
        began = time.monotonic()
        memory = measured(service).memory
        scrapes.append((time.monotonic() - began, memory))
    return np.array(scrapes).T


def soak(market, service, topic, options):
    sent, done = {}, threading.Event()
    start = measured(service)
    with ThreadPoolExecutor() as pool:
        delays = pool.submit(time_alerts, market, topic, sent, done)
        scrapes = pool.submit(scrape, service, options.scrape_every, done)
        try:
            count = market.publish_at(
                options.rate, options.seconds, lambda *at: sent.update({at: time.monotonic()})
            )
            end = measured(service)
            time.sleep(2)
        finally:
            done.set()
    wait_until_read(service, start.events + count)
    (took, memory), delays = scrapes.result(), np.array(delays.result()) * 1e3
    text, busy = get(f"{service.url}/metrics")[1], (end.cpu - start.cpu) / options.seconds
    print(f"Load: {count / options.seconds:,.0f} events a second, {busy:.0%} of a core")
    middle, tail = np.percentile(delays, [50, 99])
    print(f"Delay of {delays.size:,} alerts: median {middle:.0f} ms, 99th percentile {tail:.0f} ms")
    lines = text.count("\n")
    print(f"Scrape: {lines:,} lines, {len(text) / 1e6:.1f} MB, {np.median(took) * 1e3:.0f} ms")
    fifths = ", ".join(f"{np.median(part) / 1e6:.0f}" for part in np.array_split(memory, 5))
    print(f"Resident memory in each fifth of the run: {fifths} MB")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--streams", type=int, default=1000)
    parser.add_argument("--rate", type=float, default=20_000, help="events a second")
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--scrape-every", type=float, default=5, help="seconds")
    parser.add_argument("--client", default="auto")
    options = parser.parse_args()
    print(hardware())
    with broker() as server, tempfile.TemporaryDirectory() as folder:
        market = Market(server, options.streams)
        config = market.config(options.client, false_alarm_every=10_000)
        with Instance(Path(folder), config, "--log-level", "warning") as service:
            market.warm([service])
            soak(market, service, config["alerts"]["topic"], options)


if __name__ == "__main__":
    main()
