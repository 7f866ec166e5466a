"""Recordings on disk through the embedded runner, with a report on each."""
