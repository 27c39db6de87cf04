"""Only a member whose commit the group accepts may delete saved state."""

import threading

from entrowatch.connectors.kafka.client import BrokerError
from tests.service.faults import Tampered
from tests.service.scene import events


def test_nothing_is_deleted_while_the_group_refuses_the_commit(one_scene):
    given, accepted = events(streams=1)[:200], threading.Event()

    def committing(_):
        if not accepted.is_set():
            raise BrokerError("The group has given the partitions to another member.")

    def deleted():
        records = one_scene.broker.read(f"{one_scene.group}.state")
        return {r.key for r in records if r.value} & {r.key for r in records if r.value is None}

    with one_scene.service(lambda client: Tampered(client, committing=committing)) as service:
        for end in (100, 200):  # The second save supersedes the first.
            one_scene.send(given[end - 100 : end])
            service.wait_until_seen(end)
            service.wait_for_checkpoint()
        assert not deleted()
        accepted.set()
        service.wait_for(deleted, "the deletions")
