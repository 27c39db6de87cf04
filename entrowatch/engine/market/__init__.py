"""The parts of the `market` preset, which its studies use too."""
