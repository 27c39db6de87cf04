"""A child process on loopback that a test starts, waits for and ends by its id."""

import contextlib
import itertools
import json
import random
import signal
import socket
import subprocess
import time
import urllib.error
import urllib.request

#: Seconds to wait. The workers share two cores, and one may first have kernels to compile.
PATIENCE = 120
# Below the ports that the system hands out, one of which could be taken while its server is down.
_PORTS = itertools.cycle(random.SystemRandom().sample(range(15_000, 32_000), 17_000))


def free_port():
    while True:
        with socket.socket() as probe, contextlib.suppress(OSError):
            probe.bind(("127.0.0.1", port := next(_PORTS)))
            return port


def wait_for(condition, what, timeout=PATIENCE, every=0.05):
    """The first true value of `condition()`. `what` is text, or a function that gives text."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Waited {timeout:g} s for {what() if callable(what) else what}")
        time.sleep(every)
    return value


def get(url):
    """The status and the body of a page; status 0 when nothing answers."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with opener.open(url, timeout=10) as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode()
    except OSError:
        return 0, ""


def get_json(url):
    status, body = get(url)
    assert status == 200, f"{url} gave {status}: {body}"
    return json.loads(body)


class Process:
    """Subclasses give `command()` and `ready()`. It can be started again on the same port."""

    def __init__(self, folder, port=None):
        self.folder = folder
        self.folder.mkdir(parents=True, exist_ok=True)
        self.port = port or free_port()
        self.address = f"127.0.0.1:{self.port}"
        self.url = f"http://{self.address}"
        self.environment = None
        self.child = None

    def command(self):
        raise NotImplementedError

    def ready(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def start(self, wait=True):
        with (self.folder / "output.log").open("ab") as output:
            self.child = subprocess.Popen(
                [str(part) for part in self.command()],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                cwd=self.folder,
                env=self.environment,
            )
        if wait:
            try:
                self.wait_for(self.ready, "it to be ready")
            except BaseException:
                self.kill()
                raise
        return self

    def wait_for(self, condition, what, timeout=2 * PATIENCE):
        """Like `wait_for`, but gives up when the process ends, and shows what it printed."""

        def check():
            value = condition()
            assert value or self.child.poll() is None, f"Ended before {what}:\n{self.output()}"
            return value

        return wait_for(check, lambda: f"{what}:\n{self.output()[-4000:]}", timeout)

    def output(self):
        return (self.folder / "output.log").read_text(errors="replace")

    def stop(self):
        """Ask it to end, and give its exit code."""
        if self.child.poll() is None:
            self.child.send_signal(signal.SIGCONT)
            self.child.terminate()
        try:
            return self.child.wait(30)
        except subprocess.TimeoutExpired:
            return self.kill()

    def kill(self):
        self.child.kill()
        return self.child.wait()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()
