"""The `vibration` preset: machines that wear out."""
