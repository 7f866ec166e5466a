"""Which channel of a recording is what."""

from streams.channels.binding import Binding, bind

__all__ = ["Binding", "bind"]
