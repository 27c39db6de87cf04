"""The service under a steady load: its cost, the delay of its alerts, and its memory.

    python -m benchmarks.service_soak [--streams 1000] [--rate 20000] [--seconds 1800]

The delay runs from the moment that an event is due to be sent until its alert has been read back
from the alert topic. The budget is small, so that unchanging streams raise enough alerts to be
timed. Prometheus's part is played by a scrape every 15 seconds.
"""

import argparse
import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import datetime
from typing import NamedTuple

import numpy as np
from confluent_kafka import OFFSET_END, Consumer, TopicPartition

from benchmarks.service_load import FIRST_BAR, HANDFUL, Market, broker, measured, wait_until_read
from benchmarks.timing import hardware

SMALL_BUDGET = {"false_alarm_every": 10_000}
_SCRAPE_SECONDS = 15
# Streams begin to take turns after the first checkpoint that finds them changed.
_SETTLING_SECONDS = 15


class Steady(NamedTuple):
    """What a steady load showed, once it had settled."""

    core_share: float
    cpu_an_event: float
    state_bytes_an_event: float
    delays: np.ndarray
    memory: list[float]


def _time_alerts(market, rate, start, done):
    settings = {"bootstrap.servers": market.server.address, "group.id": "timer"}
    delays = []
    with closing(Consumer(settings | {"enable.auto.commit": False})) as consumer:
        consumer.assign([TopicPartition(market.config["alerts"]["topic"], 0, OFFSET_END)])
        while not done.is_set():
            if message := consumer.poll(0.1):
                now, alert = time.monotonic(), json.loads(message.value())
                bar = round(datetime.fromisoformat(alert["time"]).timestamp() - FIRST_BAR) // 60
                if not alert["stream"][1:].isdecimal():
                    continue  # It ends an episode of the past that a stream was warmed on.
                place = bar * market.streams + int(alert["stream"][1:]) // HANDFUL * HANDFUL
                if place / rate > _SETTLING_SECONDS:
                    delays.append(now - start - place / rate)
    return np.array(delays)


def steady(market, rate, seconds):
    count = round(rate * (_SETTLING_SECONDS + seconds) / market.streams) * market.streams
    with market.service() as service, ThreadPoolExecutor() as pool:
        start, done = time.monotonic() + 5, threading.Event()
        publisher = market.publish(count, rate, start)
        delays = pool.submit(_time_alerts, market, rate, start, done)
        try:
            samples, began = [], start + _SETTLING_SECONDS
            for due in np.linspace(0, seconds, round(seconds / _SCRAPE_SECONDS) + 1):
                time.sleep(max(began + due - time.monotonic(), 0))
                samples.append((measured(service), market.state_bytes()))
            wait_until_read(service, count)
            time.sleep(1)
        finally:
            done.set()
            publisher.kill()
        assert service.metric("state_discarded_total") == service.metric("rejected_total") == 0
    (first, size), (last, later_size) = samples[0], samples[-1]
    cpu, events = last.cpu - first.cpu, last.events - first.events
    memory = [sample.memory for sample, _ in samples]
    return Steady(
        cpu / seconds, cpu / events, (later_size - size) / events, delays.result(), memory
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--streams", type=int, default=1000)
    parser.add_argument("--rate", type=float, default=20_000, help="events a second")
    parser.add_argument("--seconds", type=float, default=1800)
    parser.add_argument("--client", default="confluent-kafka")
    options = parser.parse_args()
    print(hardware())
    with broker() as server:
        market = Market(server, options.streams, options.client, **SMALL_BUDGET)
        found = steady(market, options.rate, options.seconds)
    print(f"Load: {found.core_share:.0%} of a core, {found.cpu_an_event * 1e6:.1f} µs an event")
    middle, tail = np.percentile(found.delays, [50, 99]) * 1e3
    print(f"Delay of {found.delays.size:,} alerts: median {middle:.0f}, 99% within {tail:.0f} ms")
    parts = np.array_split(found.memory, min(6, len(found.memory)))
    print(
        f"Resident memory, start to end: {', '.join(f'{np.median(p) / 1e6:.0f}' for p in parts)} MB"
    )


if __name__ == "__main__":
    main()
