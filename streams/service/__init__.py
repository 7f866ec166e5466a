"""The embedded runner for a source that goes on for months: `ingest --store`."""
