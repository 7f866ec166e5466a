"""One error for each kind of bad input, and for a service that cannot be reached."""

from processors.errors import ZeroseqError


class SiteError(ZeroseqError):
    """The site file is wrong, or does not fit the data."""


class RecordingError(ZeroseqError):
    """A recording is missing, damaged, ambiguous or past a limit."""


class SourceError(ZeroseqError):
    """A live source cannot be reached, or sent something that is not its protocol."""


class MessageError(ZeroseqError):
    """A Kafka message is not in the wire format, or is past a limit."""


class BrokerError(ZeroseqError):
    """Kafka cannot be reached, or refuses us."""


class StoreError(ZeroseqError):
    """A store cannot be opened, or refuses what it is given. Trying again will not help."""


class StoreBusyError(StoreError):
    """A store is down or overloaded. Nothing is lost: hold the results and write them again."""
