"""Batch studies of a whole recording, behind `analyze` and `tune`."""
