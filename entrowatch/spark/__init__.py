"""The engine on Apache Spark, for batch frames and for Structured Streaming."""

from entrowatch.spark.plan import watch

__all__ = ["watch"]
