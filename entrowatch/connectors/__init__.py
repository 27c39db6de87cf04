"""Everything that does I/O: files, Kafka, Prometheus and the alert sinks."""
