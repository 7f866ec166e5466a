"""Which channel of a recording is what."""
