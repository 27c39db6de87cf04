"""Incremental parts: symbolisers, rolling counters, filters and segmenters."""
