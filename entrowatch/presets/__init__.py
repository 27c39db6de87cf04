"""One room for each use, with its own filters, settings, explanations and studies."""
