"""A client that keeps one synchrophasor stream coming, through outages and reconfiguration."""

import contextlib
import logging
import time

from streams.errors import SourceError
from streams.live.batches import Problems, StreamBatch
from streams.live.c37118.decoder import PhasorDecoder
from streams.live.c37118.frames import Command, Kind, command_frame, kind_of, stream_id_of
from streams.live.c37118.link import Address, Link
from streams.live.source import BATCH_S, START_UP_S

log = logging.getLogger(__name__)

_ASK_AGAIN_S = 2.0
_FIRST_RETRY_S, _LAST_RETRY_S = 0.25, 15.0
_STALLED_S = 10.0


class PmuClient:
    """A `LiveSource`. With no `stream_id` it asks for stream 1 and takes the first that answers."""

    def __init__(
        self,
        address: Address,
        *,
        stream_id: int | None = None,
        local_port: int | None = None,
        config_frame: int = 2,
    ) -> None:
        self.name = str(address)
        self.problems = Problems()
        self._address = address
        self._stream_id = stream_id
        self._local_port = local_port
        self._requests = [Command.SEND_CONFIG_2, Command.SEND_CONFIG_3]
        if config_frame == 3:
            self._requests.reverse()
        self._decoder = PhasorDecoder(self.name, self.problems)
        self._link: Link | None = None
        self._give_up_at: float | None = time.monotonic() + START_UP_S
        self._failure = ""
        self._retry_s = _FIRST_RETRY_S
        self._connect_at = self._ask_at = self._heard_at = 0.0
        self._unanswered = 0
        self._started = False

    def poll(self) -> list[StreamBatch]:
        until = time.monotonic() + BATCH_S
        try:
            while (left_s := until - time.monotonic()) > 0:
                if self._link:
                    self._converse(self._link, left_s)
                elif time.monotonic() >= self._connect_at:
                    self._connect()
                else:
                    time.sleep(left_s)
        except OSError as error:
            self._disconnect(error.strerror or str(error))
        if self._give_up_at is not None and time.monotonic() > self._give_up_at:
            cause = self._failure or (
                f"no C37.118 frame of stream {self._stream_id or 1}; check the port and --id"
            )
            raise SourceError(f"{self.name}: {cause}")
        return self._decoder.take()

    def close(self) -> list[StreamBatch]:
        if self._link:
            with contextlib.suppress(OSError):
                self._send(self._link, Command.STOP)
            self._link.close()
        self._decoder.interrupt()
        return self._decoder.take()

    def _connect(self) -> None:
        self._link = Link(self._address, self._local_port, self.problems)
        self._heard_at = self._ask_at = time.monotonic()
        self._failure, self._unanswered, self._started = "", 0, False

    def _disconnect(self, cause: str) -> None:
        if self._link:
            self._link.close()
            self._link = None
        if cause != self._failure:
            log.warning("%s: %s; trying again", self.name, cause)
        self._failure = cause
        self._decoder.interrupt()
        self._connect_at = time.monotonic() + self._retry_s
        self._retry_s = min(2 * self._retry_s, _LAST_RETRY_S)

    def _converse(self, link: Link, timeout_s: float) -> None:
        self._ask(link)
        frames = [frame for frame in link.receive(timeout_s) if self._is_ours(frame)]
        for frame in frames:
            self._add(frame)
        # A cut cable closes no connection, and a device that has restarted waits to be asked.
        configuration = self._decoder.configuration
        patience_s = _STALLED_S + (3 * configuration.period_s if configuration else 0)
        if frames:
            self._heard_at, self._give_up_at = time.monotonic(), None
        elif self._give_up_at is None and time.monotonic() - self._heard_at > patience_s:
            raise TimeoutError(f"nothing received for {patience_s:.0f} s")

    def _ask(self, link: Link) -> None:
        if not self._decoder.needs_configuration:
            self._unanswered, self._ask_at = 0, 0.0
            if not self._started:
                self._send(link, Command.START)
                self._started = True
        elif time.monotonic() >= self._ask_at:
            # The other kind of frame may name channels differently, so it is a last resort.
            self._send(link, self._requests[self._unanswered % 3 // 2])
            self._unanswered += 1
            self._ask_at = time.monotonic() + _ASK_AGAIN_S

    def _is_ours(self, frame: bytes) -> bool:
        if kind_of(frame) == Kind.COMMAND:
            return False
        if self._stream_id is None:
            self._stream_id = stream_id_of(frame)
        return stream_id_of(frame) == self._stream_id

    def _add(self, frame: bytes) -> None:
        try:
            self._decoder.add(frame)
        except SourceError as error:
            if self._decoder.configuration is None:
                raise SourceError(f"{self.name}: {error}") from None
            self.problems[f"frames refused: {error}"] += 1
        if kind_of(frame) == Kind.DATA:
            self._retry_s = _FIRST_RETRY_S

    def _send(self, link: Link, command: Command) -> None:
        stream_id = 1 if self._stream_id is None else self._stream_id
        link.send(command_frame(command, stream_id, int(time.time())))
