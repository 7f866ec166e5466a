"""The root of every error that is the input's doing rather than a bug."""


class ZeroseqError(Exception):
    """Its text is one line for the user: what is wrong, where, and why."""


class StateError(ZeroseqError):
    """Saved processor state is damaged, or from a later release."""
