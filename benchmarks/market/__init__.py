"""False alerts and power of the `market` preset, on real and simulated prices."""
