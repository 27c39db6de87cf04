"""A Spark cluster of real executor processes on loopback, for the tests and the benchmark."""

import contextlib
import os
import sys
from pathlib import Path
from unittest import mock

from tests.servers import apache
from tests.servers.process import wait_for

KAFKA_CONNECTOR = Path(__file__).with_name("spark.pom.xml")


@contextlib.contextmanager
def cluster(folder, executors, jvm=(), settings=()):
    """A session with one core for each executor. All that Spark writes goes into `folder`."""
    import pyspark
    from pyspark.sql import SparkSession

    # The workers keep their files in Spark's home, which would be the installed package.
    home = folder / "home"
    home.mkdir()
    for part in ("bin", "jars", "python"):
        (home / part).symlink_to(Path(pyspark.__file__).with_name(part))
    options = " ".join([*jvm, "-Djava.net.preferIPv4Stack=true"])
    settings = {
        "spark.driver.extraJavaOptions": options,
        "spark.executor.extraJavaOptions": options,
        "spark.local.dir": str(folder),
        "spark.log.level": "ERROR",
        "spark.sql.warehouse.dir": str(folder / "warehouse"),
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        **dict(settings),
    }
    environment = {"SPARK_HOME": str(home), "SPARK_SCALA_VERSION": "2.13"}
    environment |= {"SPARK_LOCAL_IP": "127.0.0.1", "SPARK_LOCAL_HOSTNAME": "127.0.0.1"}
    with mock.patch.dict(os.environ, environment | {"PYSPARK_PYTHON": sys.executable}):
        builder = SparkSession.builder.master(f"local-cluster[{executors},1,1024]")
        session = builder.config(map=settings).getOrCreate()
    gateway = session.sparkContext._gateway
    try:
        wait_for(lambda: executor_count(session) == executors, "Spark's executors", 180)
        yield session
    finally:
        session.stop()
        gateway.shutdown()
        gateway.proc.stdin.close()  # which ends the driver's JVM
        gateway.proc.wait(60)
        pyspark.SparkContext._gateway = pyspark.SparkContext._jvm = None


def kafka_connector():
    """The settings that put Spark's Kafka connector on the class path."""
    jars = str(apache.class_path(KAFKA_CONNECTOR))
    return {"spark.driver.extraClassPath": jars, "spark.executor.extraClassPath": jars}


def executor_count(session):
    return len(session.sparkContext.statusTracker().getExecutorInfos()) - 1  # less the driver


def executor_pid(session):
    """The process id of one of this session's executors, as a task on it finds it."""

    def grandparent(_):
        return int(Path(f"/proc/{os.getppid()}/stat").read_text().rpartition(")")[2].split()[1])

    return session.sparkContext.parallelize([0], 1).map(grandparent).collect()[0]
