"""What a test needs beyond Python: a failure in CI, a skip with the reason elsewhere."""

import os
import shutil

import pytest


def missing(what):
    if os.environ.get("ENTROWATCH_TEST_STRICT"):
        pytest.fail(f"needs {what}")
    pytest.skip(f"needs {what}")


def program(*names):
    """The path of the first of these programs that is installed."""
    for name in names:
        if path := shutil.which(name):
            return path
    return missing(f"{names[0]} on PATH")
