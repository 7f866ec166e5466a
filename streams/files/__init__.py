"""Readers of recordings: COMTRADE, CSV, and the archives that hold them."""

from streams.files.opening import open_file

__all__ = ["open_file"]
