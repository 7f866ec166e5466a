"""What a recording may not exceed. Each is far above real use; docs/recordings.md lists them."""

MAX_FILE_BYTES = 64 << 30
MAX_HEADER_BYTES = 4 << 20
MAX_LINE_CHARACTERS = 1 << 18
MAX_CHANNELS = 10_000
MAX_SAMPLES = 999_999_999
MAX_OVERSTATEMENT = 100
"""A header may declare this many times the samples that there are."""
MAX_RATE_HZ = 10e6
MAX_FRAME_RATE_HZ = 1000
MAX_SPAN_S = 1e9

MAX_ARCHIVE_MEMBERS = 20_000
MAX_ARCHIVE_BYTES = 16 << 30
MAX_EXPANSION = 200
"""Real recordings shrink 2 to 50 times; a run of zeros shrinks 1000 times."""
FREE_ZIP_BYTES = 64 << 20
"""Up to this size, a zip may expand by any factor."""
