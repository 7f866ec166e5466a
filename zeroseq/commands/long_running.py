"""What the commands that run until stopped have in common."""

import logging
import signal
import time
from threading import Event, Thread


def start_logging() -> None:
    """Our own news and anyone's warnings, stamped in UTC."""
    logging.Formatter.converter = time.gmtime
    logging.basicConfig(format="%(asctime)sZ %(levelname)s %(message)s", datefmt="%FT%T")
    logging.getLogger("streams").setLevel(logging.INFO)


def stop_on_signals() -> Event:
    """The first signal lets the work in hand finish. A second one ends the program at once."""
    stop = Event()

    def request_stop(number: int, _: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        Thread(target=stop.set).start()  # The interrupted code may hold the event's lock.

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, request_stop)
    return stop
