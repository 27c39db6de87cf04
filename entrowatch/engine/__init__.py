"""Monitors, their presets and settings, routing by key, and snapshots."""
