"""Muscle fatigue: the `emg` and `force` presets and their studies."""
