"""Apache Kafka on loopback, from jars that Maven fetches once into the user's cache.

`python -m tests.servers.apache`, which is `make kafka`, runs one broker with fresh data.
"""

import base64
import fcntl
import hashlib
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import uuid
from pathlib import Path
from xml.etree import ElementTree

from tests.servers.process import Process, free_port

_POM = Path(__file__).with_name("kafka.pom.xml")
_COPY = "org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies"
VERSION = ElementTree.parse(_POM).findtext(".//{*}dependency/{*}version")
#: The oldest Java that Kafka 4's brokers run on.
_JAVA = 17
#: A JVM that starts soon and stays small, at some cost in top speed.
LIGHT = (
    *("-Xmx384m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-XX:-UsePerfData"),
    *("-XX:+UnlockDiagnosticVMOptions", "-XX:-BytecodeVerificationRemote"),
)
_SMALL = {
    "group.initial.rebalance.delay.ms": 0,
    "group.min.session.timeout.ms": 1000,
    "log.cleaner.dedupe.buffer.size": 8 << 20,
    "num.io.threads": 2,
    "num.network.threads": 2,
    "offsets.topic.num.partitions": 3,
    "transaction.state.log.min.isr": 1,
    "transaction.state.log.num.partitions": 1,
}


def _jars(pom=_POM):
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "entrowatch")
    digest = hashlib.sha256(pom.read_bytes()).hexdigest()[:8]
    return cache / f"{pom.name.partition('.')[0]}-{digest}"


def lacking():
    """What this machine needs before it can run Apache Kafka, or None."""
    java = shutil.which("java")
    said = subprocess.run([java, "--version"], capture_output=True).stdout if java else b""
    if not (major := re.search(rb" (\d+)", said)) or int(major[1]) < _JAVA:
        return f"Java {_JAVA} or later"
    return None if _jars().exists() or shutil.which("mvn") else "Maven"


def class_path(pom=_POM):
    """The jars that a pom depends on."""
    jars = _jars(pom)
    jars.parent.mkdir(parents=True, exist_ok=True)
    with (jars.parent / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not jars.exists():
            print(f"Fetching the jars of {pom.name} into {jars}.", file=sys.stderr)  # noqa: T201
            partial = jars.parent / "partial"
            shutil.rmtree(partial, ignore_errors=True)
            fetch = ["mvn", "-B", "-q", "-f", pom, _COPY, f"-DoutputDirectory={partial}"]
            subprocess.run(fetch, check=True)
            partial.rename(jars)
    return jars / "*"


class Node(Process):
    """A broker that is also a controller. `settings` are those of its server.properties.

    It is a cluster of one unless `join` is called. It keeps its data across a restart.
    """

    def __init__(self, folder, settings=(), port=None, jvm=LIGHT):
        super().__init__(folder, port)
        self.settings, self.jvm = dict(settings), jvm
        #: More listeners for clients, as {name: (protocol, address)}.
        self.listeners = {}
        #: The password of each user of SCRAM.
        self.scram = {}
        self._controller = f"127.0.0.1:{free_port()}"
        self.join([self])

    def join(self, nodes):
        self.id, self._nodes = nodes.index(self), nodes
        self._cluster_id = base64.urlsafe_b64encode(b"k" + uuid.uuid4().bytes[1:]).decode()[:22]

    def command(self):
        java = ["java", *self.jvm, "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn"]
        java += ["-Djava.net.preferIPv4Stack=true", "-cp", class_path()]
        path = self.folder / "server.properties"
        path.write_text("".join(f"{name}={value}\n" for name, value in self._properties().items()))
        if not (self.folder / "data").exists():
            tool = ["kafka.tools.StorageTool", "format", "-t", self._nodes[0]._cluster_id]
            for name, password in self.scram.items():
                tool += ["--add-scram", f"SCRAM-SHA-512=[name={name},password={password}]"]
            done = subprocess.run([*java, *tool, "-c", path], capture_output=True, text=True)
            assert not done.returncode, done.stdout + done.stderr
        return [*java, "kafka.Kafka", path]

    def _properties(self):
        listeners = {"PLAINTEXT": ("PLAINTEXT", self.address), **self.listeners}
        listeners["CONTROLLER"] = "PLAINTEXT", self._controller
        urls = ",".join(f"{name}://{address}" for name, (_, address) in listeners.items())
        return {
            "process.roles": "broker,controller",
            "node.id": self.id,
            "controller.quorum.voters": ",".join(f"{n.id}@{n._controller}" for n in self._nodes),
            "controller.listener.names": "CONTROLLER",
            "listeners": urls,
            "advertised.listeners": urls,
            "listener.security.protocol.map": ",".join(
                f"{name}:{protocol}" for name, (protocol, _) in listeners.items()
            ),
            "log.dirs": self.folder / "data",
            "offsets.topic.replication.factor": len(self._nodes),
            "transaction.state.log.replication.factor": len(self._nodes),
            **_SMALL,
            **self.settings,
        }


def main(port=9092):
    if what := lacking():
        sys.exit(f"Apache Kafka needs {what}. On Debian or Ubuntu: apt-get install maven")
    with socket.socket() as probe:
        if probe.connect_ex(("127.0.0.1", port)) == 0:
            sys.exit(f"Something already listens on 127.0.0.1:{port}.")
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: sys.exit())
    with tempfile.TemporaryDirectory() as folder, Node(Path(folder), port=port) as node:
        said = f"Apache Kafka {VERSION} listens on {node.address}. Ctrl-C ends it and its data."
        print(said, flush=True)  # noqa: T201
        node.child.wait()
        sys.exit(f"Kafka has ended:\n{node.output()}")


if __name__ == "__main__":
    main()
