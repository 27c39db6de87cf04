"""The runtime as a member of a consumer group, with its state in a compacted topic."""
