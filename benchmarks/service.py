"""The service on Apache Kafka: its cost, its delay, the state that it writes, and a restart.

    python -m benchmarks.service [--client kafka-python] [--only live]

Each market stream is warm before the timing starts, and gets one JSON bar a message. The service
runs as `entrowatch run` with its defaults, checkpoints included, and its CPU time is that of all
its threads. `benchmarks.service_soak` says how a steady load is measured.

A backlog is read beside a bare loop that only consumes and decodes it on the same client. It is
timed from the end of the restore to the end of the stop, which saves every stream.
"""

import argparse
import os
import time
from contextlib import closing

import msgspec
import numpy as np

from benchmarks.service_load import PARTITIONS, Market, broker, measured, wait_until_read
from benchmarks.service_soak import SMALL_BUDGET, steady
from benchmarks.timing import hardware
from entrowatch.connectors.kafka.client import FETCH_BYTES, POLL_RECORDS, RESPONSE_BYTES
from tests.servers.apache import VERSION

#: The messages of a backlog, by the number of streams.
BACKLOGS = {1000: 4_000_000, 10_000: 10_000_000}
LIVE_RATE = {"confluent-kafka": 40_000, "kafka-python": 10_000}


class Bar(msgspec.Struct, gc=False):
    symbol: str
    ts: float
    close: float


def bare_confluent(market, count):
    from confluent_kafka import Consumer, TopicPartition

    settings = {"group.id": "bare", "enable.auto.commit": False, "fetch.queue.backoff.ms": 10}
    settings |= {"fetch.max.bytes": FETCH_BYTES, "receive.message.max.bytes": RESPONSE_BYTES}
    decode = msgspec.json.Decoder(Bar).decode
    with closing(Consumer({"bootstrap.servers": market.server.address, **settings})) as consumer:
        consumer.assign([TopicPartition(market.topic, n, 0) for n in range(PARTITIONS)])
        while count > 0:
            messages = consumer.consume(POLL_RECORDS, 0.1)
            count -= len(messages)
            for message in messages:
                decode(message.value())


def bare_pure(market, count):
    from kafka import KafkaConsumer, TopicPartition

    decode = msgspec.json.Decoder(Bar).decode
    settings = {
        "max_poll_records": POLL_RECORDS,
        "fetch_max_bytes": FETCH_BYTES,
        "receive_message_max_bytes": RESPONSE_BYTES,
        "metrics_enabled": False,
    }
    with closing(KafkaConsumer(bootstrap_servers=market.server.address, **settings)) as consumer:
        parts = [TopicPartition(market.topic, number) for number in range(PARTITIONS)]
        consumer.assign(parts)
        consumer.seek_to_beginning()
        while count > 0:
            for records in consumer.poll(100).values():
                count -= len(records)
                for record in records:
                    decode(record.value)


BARE = {"confluent-kafka": bare_confluent, "kafka-python": bare_pure}


def row(work, result):
    print(f"| {work} | {result} |", flush=True)


def live(server, client):
    rate = LIVE_RATE[client]
    cost = steady(Market(server, 1000, client), rate, 30).cpu_an_event
    row(f"CPU a message while keeping up with {rate:,} a second", f"{cost * 1e6:.1f} µs")
    # Alerts cost time too, so the rate of half load is found in a run that has as many.
    rate //= 2
    share = steady(Market(server, 1000, client, **SMALL_BUDGET), rate, 15).core_share
    rate = int(round(rate * 0.5 / share, -3))
    found = steady(Market(server, 1000, client, **SMALL_BUDGET), rate, 90)
    middle, tail = np.percentile(found.delays, [50, 99]) * 1e3
    row(
        f"Event to alert, 1,000 streams at {rate:,} a second ({found.core_share:.0%} of a core)",
        f"99th percentile {tail:.0f} ms, median {middle:.0f} ms, of {found.delays.size:,} alerts",
    )
    written = steady(Market(server, 1000, client), 1000, 30).state_bytes_an_event
    row("State written for each event, 1,000 streams at a bar a second", f"{written:.0f} bytes")


def backlog(server, client):
    for streams, count in BACKLOGS.items():
        market = Market(server, streams, client)
        market.publish(count).join()
        began = time.process_time()
        BARE[client](market, count)
        bare = (time.process_time() - began) / count
        ours = _read_and_stop(market, count)
        row(
            f"Share of the bare loop's rate, {streams:,} streams",
            f"{bare / ours:.0%}: {ours * 1e6:.2f} µs a message against {bare * 1e6:.2f}",
        )
    began = time.monotonic()
    with market.service() as service:
        took = time.monotonic() - began
        assert service.metric("streams") == streams
    row(f"From a start to ready, {streams:,} streams", f"{took:.0f} s")


def _read_and_stop(market, count):
    """The service's CPU time for each message."""
    with market.service() as service:
        start = measured(service)
        wait_until_read(service, count)
        assert service.metric("state_discarded_total") == 0
        before = sum(os.times()[2:4])
        assert service.stop() == 0
        return (sum(os.times()[2:4]) - before - start.cpu) / (count - start.events)


def main():
    parts = {"live": live, "backlog": backlog}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--client", choices=BARE, default="confluent-kafka")
    parser.add_argument("--only", choices=parts, nargs="+", default=list(parts))
    options = parser.parse_args()
    print(f"{hardware()}, Apache Kafka {VERSION}, {options.client}")
    print("| Work | Result |\n|---|---|")
    with broker() as server:
        for name in options.only:
            parts[name](server, options.client)


if __name__ == "__main__":
    main()
