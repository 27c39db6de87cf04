"""Measurements too slow for the test suite. Run one as `python -m benchmarks.NAME`."""
