"""`entrowatch.scan`: the engine on a data frame."""
