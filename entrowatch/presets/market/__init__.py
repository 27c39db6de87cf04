"""Prices that become predictable: the `market` preset and its studies."""
