"""The store in one file, for a single machine."""
