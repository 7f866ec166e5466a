"""How to reach Kafka: its address from the user, TLS and SASL from the environment."""

import os
import re
import ssl
from dataclasses import dataclass, field
from typing import Any

from streams.errors import BrokerError

_ADDRESS = re.compile(r"(?:[\w.-]+|\[[\da-fA-F:]+\]):(\d{1,5})")
_MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512")


@dataclass(frozen=True)
class KafkaConnection:
    servers: list[str]
    tls: ssl.SSLContext | None = None
    mechanism: str = "PLAIN"
    username: str | None = None
    password: str | None = field(default=None, repr=False)

    @classmethod
    def to(cls, broker: str) -> "KafkaConnection":
        """`broker` is HOST:PORT, or several with commas between."""
        servers = [server.strip() for server in broker.split(",")]
        if not all((m := _ADDRESS.fullmatch(s)) and 0 < int(m[1]) < 65536 for s in servers):
            raise BrokerError(f"the broker must be HOST:PORT, not {broker!r}")
        mechanism = (setting("SASL_MECHANISM") or "PLAIN").upper()
        if mechanism not in _MECHANISMS:
            raise BrokerError(f"ZEROSEQ_KAFKA_SASL_MECHANISM must be {' or '.join(_MECHANISMS)}")
        username, password = setting("USERNAME"), setting("PASSWORD")
        if bool(username) != bool(password):
            raise BrokerError("set both ZEROSEQ_KAFKA_USERNAME and ZEROSEQ_KAFKA_PASSWORD")
        return cls(servers, _tls(), mechanism, username, password)

    def client_options(self) -> dict[str, Any]:
        """The arguments that every aiokafka client takes."""
        transport = "SSL" if self.tls else "PLAINTEXT"
        return {
            "bootstrap_servers": self.servers,
            "client_id": "zeroseq",
            "security_protocol": f"SASL_{transport}" if self.username else transport,
            "ssl_context": self.tls,
            "sasl_mechanism": self.mechanism,
            "sasl_plain_username": self.username,
            "sasl_plain_password": self.password,
        }

    def __str__(self) -> str:
        return f"Kafka at {','.join(self.servers)}"


def setting(name: str) -> str | None:
    return os.environ.get(f"ZEROSEQ_KAFKA_{name}") or None


def _tls() -> ssl.SSLContext | None:
    switch = (setting("TLS") or "0").lower()
    if switch not in ("0", "1", "false", "true"):
        raise BrokerError("ZEROSEQ_KAFKA_TLS must be 1 or 0")
    authority, certificate = setting("CA_FILE"), setting("CERT_FILE")
    if switch in ("0", "false") and not authority and not certificate:
        return None
    try:
        context = ssl.create_default_context(cafile=authority)
        if certificate:
            context.load_cert_chain(certificate, setting("KEY_FILE"))
    except OSError as error:
        files = " or ".join(filter(None, [authority, certificate, setting("KEY_FILE")]))
        raise BrokerError(f"cannot use {files} for TLS: {error.strerror or error}") from error
    return context
