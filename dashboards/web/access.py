"""Who may read and who may act. These rules see only a request's headers."""

import base64
import hashlib
import hmac
import ipaddress
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal
from urllib.parse import urlsplit

Role = Literal["viewer", "operator"]
Headers = Mapping[str, str]


class Refusal(Exception):
    def __init__(self, status: int, reason: str) -> None:
        super().__init__(reason)
        self.status = status


@dataclass(frozen=True)
class Account:
    name: str
    role: Role
    password: str = field(repr=False)


@dataclass(frozen=True)
class Visitor:
    """Where there are no accounts, whoever is on this machine has no name and may act."""

    name: str | None
    may_act: bool


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _address(url: str) -> tuple[str, int | None]:
    """The host, and the port unless it is a default one."""
    try:
        parts = urlsplit(url)
        return parts.hostname or "", None if parts.port in (80, 443) else parts.port
    except ValueError:
        return "", None


def _digest(credentials: bytes) -> bytes:
    return hashlib.sha256(credentials).digest()


class Access:
    def __init__(self, accounts: Sequence[Account] = (), public_url: str | None = None) -> None:
        self._accounts = [(_digest(f"{one.name}:{one.password}".encode()), one) for one in accounts]
        self._public = _address(public_url) if public_url else None

    @property
    def has_accounts(self) -> bool:
        return bool(self._accounts)

    def admit(self, method: str, headers: Headers) -> Visitor:
        """Raises Refusal."""
        visitor = self._signed_in(headers) if self._accounts else self._local(headers)
        if method not in ("GET", "HEAD"):
            if not self._same_origin(headers):
                raise Refusal(403, "Another web site sent this request, so nothing was changed.")
            if not visitor.may_act:
                raise Refusal(403, "Only an operator may do this; you are signed in as a viewer.")
        return visitor

    def sees_health(self, peer: str, headers: Headers) -> bool:
        """The service's problems name hosts and folders, so strangers get only a yes or no."""
        proxied = any(name in headers for name in ("forwarded", "x-forwarded-for", "x-real-ip"))
        if is_loopback(peer) and is_loopback(self._host(headers)[0]) and not proxied:
            return True
        return self._account(headers) is not None

    @staticmethod
    def _host(headers: Headers) -> tuple[str, int | None]:
        return _address(f"//{headers.get('host', '')}")

    def _local(self, headers: Headers) -> Visitor:
        """A foreign name that resolves to this machine (DNS rebinding) would give its site the page."""
        host = self._host(headers)[0]
        if not is_loopback(host) and not (self._public and host == self._public[0]):
            raise Refusal(421, "The page does not answer to this name. Use localhost, or set web.public_url.")
        return Visitor(None, may_act=True)

    def _signed_in(self, headers: Headers) -> Visitor:
        account = self._account(headers)
        if account is None:
            raise Refusal(401, "Sign in with your name and password.")
        return Visitor(account.name, account.role == "operator")

    def _account(self, headers: Headers) -> Account | None:
        scheme, _, encoded = headers.get("authorization", "").partition(" ")
        try:
            given = _digest(base64.b64decode(encoded.strip(), validate=True))
        except ValueError:
            return None
        matches = [account for digest, account in self._accounts if hmac.compare_digest(digest, given)]
        return matches[0] if matches and scheme.lower() == "basic" else None

    def _same_origin(self, headers: Headers) -> bool:
        """A browser says where a request comes from, and a page cannot forge that. curl says nothing."""
        if "sec-fetch-site" in headers:
            return headers["sec-fetch-site"] in ("same-origin", "none")
        origin = headers.get("origin", headers.get("referer"))
        if origin is None:
            return True
        return bool(_address(origin)[0]) and _address(origin) in (self._host(headers), self._public)
