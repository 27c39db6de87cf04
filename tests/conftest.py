"""Fixtures that every test may use."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

from tests.needs import missing

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings."""
    folder = os.environ.get("ENTROWATCH_DATA")
    if not folder or not Path(folder).is_dir():
        missing("the real recordings: set ENTROWATCH_DATA to their folder")
    return Path(folder).resolve()
