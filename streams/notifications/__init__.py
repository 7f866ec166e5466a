"""Telling people of alerts: by webhook, mail and chat, whatever else is down."""
