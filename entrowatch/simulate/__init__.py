"""Seeded simulators, shared by the demo, the tests and the benchmarks."""
