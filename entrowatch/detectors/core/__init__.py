"""The decision rules and kernels that detectors are built from."""
