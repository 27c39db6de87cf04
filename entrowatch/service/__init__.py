"""The one runtime, from events to dispatched alerts, and the services built on it."""
