"""Streaming earth-fault analytics for fleets of medium-voltage substations."""

__version__ = "0.1.0"
