"""The service's throughput beside a bare consume-and-decode loop on the same client.

    python -m benchmarks.service [--streams 1000 10000] [--messages 3000000] [--client NAME]

Each market stream is warm before the timing starts, and gets one JSON bar a message. The service
runs as `entrowatch run` with its defaults, checkpoints included. Its CPU time, over all threads,
is taken from the end of its restore until it has read the backlog and saved the result.
"""

import argparse
import tempfile
import time
from contextlib import closing
from pathlib import Path

import msgspec

from benchmarks.service_load import PARTITIONS, Market, broker, measured, wait_until_read, warmed
from benchmarks.timing import hardware
from entrowatch.connectors.kafka.client import FETCH_BYTES, POLL_RECORDS, RESPONSE_BYTES
from tests.servers.service import Instance


class Bar(msgspec.Struct, gc=False):
    symbol: str
    ts: float
    close: float


def bare_confluent(market, starts, count):
    from confluent_kafka import Consumer, TopicPartition

    settings = {"group.id": "bare", "enable.auto.commit": False, "fetch.queue.backoff.ms": 10}
    settings |= {"fetch.max.bytes": FETCH_BYTES, "receive.message.max.bytes": RESPONSE_BYTES}
    decode = msgspec.json.Decoder(Bar).decode
    with closing(Consumer({"bootstrap.servers": market.server.address, **settings})) as consumer:
        consumer.assign([TopicPartition(market.topic, *start) for start in enumerate(starts)])
        while count > 0:
            messages = consumer.consume(POLL_RECORDS, 0.1)
            count -= len(messages)
            for message in messages:
                decode(message.value())


def bare_pure(market, starts, count):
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
        for part, start in zip(parts, starts, strict=True):
            consumer.seek(part, start)
        while count > 0:
            for records in consumer.poll(100).values():
                count -= len(records)
                for record in records:
                    decode(record.value)


BARE = {"confluent-kafka": bare_confluent, "kafka-python": bare_pure}


def bare_seconds(client, market, starts, count):
    began = time.process_time()
    BARE[client](market, starts, count)
    return time.process_time() - began


def service_seconds(client, market, count, folder):
    with Instance(folder, market.config(client)) as service:
        start = measured(service)
        wait_until_read(service, count)
        end = measured(service)
        assert service.metric("state_discarded_total") == 0
        assert service.stop() == 0
    return (end.cpu - start.cpu) * count / (count - start.events)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--streams", type=int, nargs="+", default=[1000])
    parser.add_argument("--messages", type=int, default=3_000_000)
    parser.add_argument("--client", choices=BARE, nargs="+", default=list(BARE))
    options = parser.parse_args()
    print(hardware())
    print("| Client | Streams | Service, µs | Bare loop, µs | Share of its rate |")
    print("|---|---|---|---|---|")
    for streams in options.streams:
        with broker() as server, tempfile.TemporaryDirectory() as scratch:
            market, folder = Market(server, streams), Path(scratch)
            starts = warmed(market, options.client, folder)
            count = market.publish(options.messages // streams)
            for client in options.client:
                bare = bare_seconds(client, market, starts, count)
                ours = service_seconds(client, market, count, folder)
                bare = (bare + bare_seconds(client, market, starts, count)) / 2
                costs = f"{ours / count * 1e6:.2f} | {bare / count * 1e6:.2f}"
                print(f"| {client} | {streams:,} | {costs} | {bare / ours:.0%} |", flush=True)


if __name__ == "__main__":
    main()
