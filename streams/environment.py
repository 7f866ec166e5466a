"""Secrets, which come only from the environment."""

import os

from processors.errors import ZeroseqError


def secret(variable: str, error: type[ZeroseqError]) -> str:
    """Fit to go in an HTTP header, and empty if it is not set."""
    text = os.environ.get(variable, "").strip()
    if not (text.isascii() and text.isprintable()):
        raise error(f"{variable} must be one line of ASCII")
    return text
