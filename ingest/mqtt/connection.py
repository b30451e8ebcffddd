"""How to reach a broker, and a paho client set up for it."""

import socket
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal
from urllib.parse import unquote, urlsplit

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion

from ingest.errors import InputError

Protocol = Literal["auto", "5", "3.1.1"]


@dataclass(frozen=True)
class BrokerSettings:
    host: str
    port: int
    tls: bool = False
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    protocol: Protocol = "auto"

    @property
    def label(self) -> str:
        """The address without credentials, safe for logs."""
        return f"{'mqtts' if self.tls else 'mqtt'}://{self.host}:{self.port}"


def broker_from_url(
    url: str,
    *,
    username: str | None = None,
    password: str | None = None,
    ca_file: Path | None = None,
    cert_file: Path | None = None,
    key_file: Path | None = None,
    protocol: Protocol = "auto",
) -> BrokerSettings:
    """Settings from ``mqtt[s]://[user:password@]host[:port]``. Errors never repeat the URL."""
    malformed = InputError('write the broker like "mqtt://127.0.0.1:1883", or mqtts:// for TLS')
    try:
        parts = urlsplit(url)
        port = parts.port
    except ValueError:
        raise malformed from None
    if parts.scheme not in ("mqtt", "mqtts") or not parts.hostname:
        raise malformed
    tls = parts.scheme == "mqtts"
    if not tls and (ca_file or cert_file or key_file):
        raise InputError("certificates are given, but mqtt:// does not encrypt; write mqtts://")
    if key_file and not cert_file:
        raise InputError("a key file needs its certificate file")
    return BrokerSettings(
        host=parts.hostname,
        port=port or (8883 if tls else 1883),
        tls=tls,
        username=username or unquote(parts.username or "") or None,
        password=password or unquote(parts.password or "") or None,
        ca_file=ca_file,
        cert_file=cert_file,
        key_file=key_file,
        protocol=protocol,
    )


def tls_context(broker: BrokerSettings) -> ssl.SSLContext:
    for path in (broker.ca_file, broker.cert_file, broker.key_file):
        if path is not None and not path.is_file():
            raise InputError(f"{path}: no such certificate or key file")
    try:
        context = ssl.create_default_context(cafile=broker.ca_file)
        if broker.cert_file:
            context.load_cert_chain(broker.cert_file, broker.key_file)
    except ssl.SSLError as error:
        raise InputError(f"the TLS files for {broker.label} cannot be used: {error.reason}") from None
    return context


def make_client(
    broker: BrokerSettings, client_id: str, *, version_5: bool, persistent: bool = False
) -> Client:
    """A client with credentials and TLS, not yet connected. A persistent one acknowledges by hand."""
    client = Client(
        CallbackAPIVersion.VERSION2,
        client_id=client_id,
        clean_session=None if version_5 else not persistent,
        protocol=MQTTProtocolVersion.MQTTv5 if version_5 else MQTTProtocolVersion.MQTTv311,
        manual_ack=persistent,
        reconnect_on_failure=False,
    )
    if broker.username:
        client.username_pw_set(broker.username, broker.password)
    if broker.tls:
        client.tls_set_context(tls_context(broker))
    # Without this, small acknowledgements wait 40 ms each for Nagle's algorithm.
    client.on_socket_open = lambda _client, _data, opened: opened.setsockopt(  # type: ignore[attr-defined]
        socket.IPPROTO_TCP, socket.TCP_NODELAY, 1
    )
    return client
