"""The service: Kafka in; alerts, metrics and saved state out."""
