"""The stages that take prices to symbols. Each uses the past alone."""
