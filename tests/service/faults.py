"""A Kafka client that lets a test step in between the service and the broker."""

import os
import threading

#: The fault tests at full length: many more faults, and a minute without a broker.
THOROUGH = bool(os.environ.get("ENTROWATCH_TEST_THOROUGH"))
#: The shortest that Kafka allows by default.
SHORT_TIMEOUTS = {"session_timeout": 6, "max_poll_interval": 6}


class Crash(BaseException):
    """Ends the service at once, as a kill would: nothing catches it, and nothing more is saved."""


class _Proxy:
    def __init__(self, inner, **replaced):
        self._inner = inner
        vars(self).update(replaced)

    def __getattr__(self, name):
        return getattr(self._inner, name)


def _nothing(*_):
    pass


class Tampered:
    """Calls `sending(record)`, `committing(positions)`, `polled(batches)` and `restoring()`.

    While `withheld()` is true, no write seems to be acknowledged.
    """

    def __init__(
        self,
        client,
        sending=_nothing,
        committing=_nothing,
        polled=_nothing,
        restoring=_nothing,
        withheld=_nothing,
    ):
        self._client = client
        self._sending, self._committing = sending, committing
        self._polled, self._restoring = polled, restoring
        self._withheld = withheld
        self.name, self.admin = client.name, client.admin

    def producer(self):
        producer = self._client.producer()

        def send(record):
            try:
                self._sending(record)
            except Crash:
                producer.flush()  # So that the crash falls exactly between two records.
                raise
            producer.send(record)

        def receipt():
            acknowledged = producer.receipt()
            return lambda: not self._withheld() and acknowledged()

        return _Proxy(producer, send=send, receipt=receipt)

    def consumer(self):
        consumer = self._client.consumer()

        def poll(timeout):
            batches = consumer.poll(timeout)
            self._polled(batches)
            return batches

        def commit(positions, wait):
            self._committing(positions)
            return consumer.commit(positions, wait=wait)

        return _Proxy(consumer, poll=poll, commit=commit)

    def reader(self):
        self._restoring()
        return self._client.reader()


class Stall:
    """Once armed, holds the service up with a batch in its hands, until `end` or for `seconds`."""

    def __init__(self):
        self._seconds = None
        self._over = threading.Event()
        self.end = self._over.set

    def arm(self, seconds=90):
        self._seconds = seconds

    def wrap(self, client):
        return Tampered(client, polled=self._polled)

    def _polled(self, batches):
        if batches and self._seconds:
            self._over.wait(self._seconds)
            self._seconds = None


class Plug:
    """Ends the service as a kill would, when `pull` is called."""

    def __init__(self):
        self._pulled = False

    def wrap(self, client):
        return Tampered(client, polled=self._polled)

    def pull(self, service):
        self._pulled = True
        service.thread.join(30)
        assert isinstance(service.failure, Crash)
        service.failure = None

    def _polled(self, _):
        if self._pulled:
            raise Crash
