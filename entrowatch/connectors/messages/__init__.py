"""Turning messages into events: the same for a Kafka record and a line of JSON Lines."""

from entrowatch.connectors.messages.decoder import Decoder
from entrowatch.connectors.messages.events import Event
from entrowatch.connectors.messages.fields import Fields
from entrowatch.connectors.messages.rejected import REASONS, Rejected

__all__ = ["REASONS", "Decoder", "Event", "Fields", "Rejected"]
