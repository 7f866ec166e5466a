"""Requests to InfluxDB, with retries, and its many failures sorted into ours."""

import logging
import os
import re
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import msgspec
from influxdb_client.client.influxdb_client import InfluxDBClient
from influxdb_client.rest import ApiException
from urllib3.exceptions import HTTPError

from streams.environment import secret
from streams.errors import StoreBusyError, StoreError
from streams.stores.influx.schema import Policy

RETRY_DELAYS_S = (0.2, 0.4, 0.8, 1.6)
TIMEOUT_S = 30

_JSON, _MESSAGEPACK = "application/json", "application/x-msgpack"
_SERVER_CHUNK_ROWS = 10_000
_ADDRESS_FORM = "an InfluxDB store is http(s)://HOST:PORT/DATABASE"
_WHAT_WORKS = "use InfluxDB 1 (from 1.6) or 2, or a SQLite file"
_MISSING = re.compile(r"(database|retention policy|bucket).* not found")
_TOO_OLD = re.compile(r"(beyond|outside).* retention")
_TLS_FILES = {
    "ssl_ca_cert": "ZEROSEQ_INFLUX_CA_FILE",
    "cert_file": "ZEROSEQ_INFLUX_CERT_FILE",
    "cert_key_file": "ZEROSEQ_INFLUX_KEY_FILE",
}

log = logging.getLogger(__name__)


class RefusedError(StoreError):
    """The server understood a request and said no."""

    def __init__(self, location: str, status: int, reason: str) -> None:
        advice = "; check ZEROSEQ_INFLUX_TOKEN" if status in (401, 403) else ""
        super().__init__(f"{location}: InfluxDB refuses ({status}): {reason}{advice}")
        self.status = status
        self.reason = reason

    @property
    def is_missing(self) -> bool:
        """The database, or one of its policies, does not exist."""
        return bool(_MISSING.search(self.reason))


class InfluxSeries(msgspec.Struct, gc=False):
    columns: list[str]
    values: list[tuple[Any, ...]] = []
    tags: dict[str, str] = {}
    partial: bool = False

    def rows(self) -> list[dict[str, Any]]:
        return [dict(zip(self.columns, row, strict=True)) for row in self.values]


class _Result(msgspec.Struct):
    series: list[InfluxSeries] = []
    error: str = ""


class _Answer(msgspec.Struct):
    results: list[_Result]


class _Response(NamedTuple):
    headers: Mapping[str, str]
    data: bytes

    def decode(self, kind: type[Any]) -> Any:
        if self.headers.get("Content-Type") == _MESSAGEPACK:
            return msgspec.msgpack.decode(self.data, type=kind)
        return msgspec.json.decode(self.data, type=kind)


class InfluxConnection:
    """Every call is synchronous: the client's own batching loses points silently."""

    def __init__(self, location: str) -> None:
        server, self.database = split_location(location)
        self.location = location
        self.organisation = os.environ.get("ZEROSEQ_INFLUX_ORG", "")
        token = secret("ZEROSEQ_INFLUX_TOKEN", StoreError)
        self._client = InfluxDBClient(server, token, timeout=TIMEOUT_S * 1000, **_tls_files())
        self._has_v2_write = True
        self._has_warned = False
        self.version = self._major_version()
        if self.version > 2:
            # It would take our writes, and then answer every query with nothing.
            raise StoreError(
                f"{location}: InfluxDB {self.version} is not supported, as it has no retention"
                f" policies; {_WHAT_WORKS}"
            )

    def query(self, statement: str) -> list[InfluxSeries]:
        """One InfluxQL statement. Times come back in microseconds."""
        parameters = {"db": self.database, "epoch": "u"}
        # The server takes twice as long over a large answer in JSON.
        headers = {"Content-Type": "application/x-www-form-urlencoded", "Accept": _MESSAGEPACK}
        form = [("q", statement)]
        response = self._request("POST", "/query", parameters, headers, post_params=form)
        series = []
        for result in self._decode(response, _Answer).results:
            if result.error:
                raise RefusedError(self.location, 400, result.error)
            series += result.series
        # InfluxDB 1.6 leaves the mark on any series that it has joined from several chunks.
        if any(one.partial and len(one.values) <= _SERVER_CHUNK_ROWS for one in series):
            raise StoreError(
                f"{self.location}: InfluxDB cut its answer short; set max-row-limit = 0"
            )
        return series

    def write(self, policy: Policy, lines: bytes) -> None:
        """Points older than the retention are let go: no retry could ever store them."""
        try:
            self._post_lines(policy, lines)
        except RefusedError as error:
            if not _TOO_OLD.search(error.reason):
                raise
            if not self._has_warned:
                log.warning("%s: points older than the retention are not kept", self.location)
                self._has_warned = True

    def manage(self, method: str, path: str, body: object = None, **parameters: str) -> Any:
        """A call to the JSON API of InfluxDB 2."""
        return self._decode(self._request(method, f"/api/v2/{path}", parameters, body=body), dict)

    def close(self) -> None:
        self._client.close()  # type: ignore[no-untyped-call]

    def _major_version(self) -> int:
        try:
            version = self._request("GET", "/ping").headers.get("X-Influxdb-Version")
        except RefusedError as error:
            if error.status != 404:
                raise
            version = None
        if version is None:
            raise StoreError(f"{self.location}: the server is not InfluxDB; {_WHAT_WORKS}")
        # Cloud calls itself "cloud2", and InfluxDB 1 built from source "unknown".
        return int(found[0]) if (found := re.search("[0-9]+", version)) else 1

    def _post_lines(self, policy: Policy, lines: bytes) -> None:
        text = {"Content-Type": "text/plain; charset=utf-8"}
        if self._has_v2_write:
            bucket = {"bucket": f"{self.database}/{policy}", "org": self.organisation}
            try:
                self._request("POST", "/api/v2/write", bucket, text, body=lines)
                return
            except RefusedError as error:
                if error.status != 404 or error.is_missing or "organization" in error.reason:
                    raise
        self._request("POST", "/write", {"db": self.database, "rp": policy}, text, body=lines)
        self._has_v2_write = False

    def _request(
        self,
        method: str,
        path: str,
        parameters: Mapping[str, str] | None = None,
        headers: Mapping[str, str] | None = None,
        **content: object,
    ) -> _Response:
        query = [(name, str(value)) for name, value in (parameters or {}).items() if value]
        deadline = time.monotonic() + TIMEOUT_S
        for delay_s in (*RETRY_DELAYS_S, None):
            try:
                response = self._client.api_client.call_api(  # type: ignore[no-untyped-call]
                    path,
                    method,
                    query_params=query,
                    header_params=dict(headers or {"Content-Type": _JSON}),
                    _preload_content=False,
                    _return_http_data_only=True,
                    **content,
                )
                return _Response(response.headers, response.data)
            except ApiException as error:
                trouble = self._passing_trouble(error)
            except (HTTPError, OSError) as error:
                trouble = _one_line(str(error.__cause__ or error))
            if delay_s is None or time.monotonic() > deadline:
                break
            time.sleep(delay_s)
        raise StoreBusyError(f"{self.location}: InfluxDB is not available: {trouble}")

    def _passing_trouble(self, error: ApiException) -> str:
        """What went wrong, if trying again may help. Anything else is raised."""
        reason = _reason(error)
        if not error.status:  # the client's way to report a TLS error
            if "EOF" in reason:
                return reason
            raise StoreError(f"{self.location}: TLS failed; see ZEROSEQ_INFLUX_CA_FILE: {reason}")
        refusal = RefusedError(self.location, error.status, reason)
        if refusal.is_missing or (error.status < 500 and error.status not in (408, 429)):
            raise refusal
        return reason

    def _decode(self, response: _Response, kind: type[Any]) -> Any:
        try:
            return response.decode(kind)
        except msgspec.DecodeError as error:
            raise StoreError(f"{self.location}: the answer is not InfluxDB's: {error}") from error


def split_location(location: str) -> tuple[str, str]:
    """The server's address, which may have a path, and the database. Errors quote no secret."""
    if "@" in location or "?" in location:
        raise StoreError(f"{_ADDRESS_FORM}; credentials go in ZEROSEQ_INFLUX_TOKEN")
    server, _, database = location.rstrip("/").rpartition("/")
    try:
        address = urlsplit(server)
        is_server = bool(address.hostname) and address.port != 0
    except ValueError:
        is_server = False
    if not is_server or not re.fullmatch(r"\w[\w.-]*", database):
        raise StoreError(f"{location}: {_ADDRESS_FORM}, named with letters, digits, _, . and -")
    return server, database


def _tls_files() -> dict[str, Any]:
    files = {option: os.environ.get(variable) or None for option, variable in _TLS_FILES.items()}
    for option, path in files.items():
        if path and not Path(path).is_file():
            raise StoreError(f"{_TLS_FILES[option]}: no such file: {path}")
    return files


def _reason(error: ApiException) -> str:
    try:
        body = _Response(error.headers or {}, error.body or b"").decode(dict)
    except msgspec.DecodeError:
        body = {}
    return _one_line(str(body.get("message") or body.get("error") or error.reason))


def _one_line(text: str) -> str:
    return " ".join(text.split())[:300]
