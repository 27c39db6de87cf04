"""Monitors: their settings, pipelines, episodes and snapshots, and the registry of parts."""
