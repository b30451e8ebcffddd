"""InfluxQL over ``/write`` and ``/query``, the one interface that InfluxDB 1, 2 and 3 share.

influxdb-client's own write and query APIs do not reach all three, so only its transport is used.
"""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

_TIMEOUT_MS = 30_000


@dataclass(frozen=True)
class InfluxSettings:
    url: str
    database: str
    username: str | None = None
    secret: str | None = field(default=None, repr=False)
    org: str | None = None
    ca_file: Path | None = None


class InfluxError(Exception):
    """The server could not be reached (``status`` None), or refused. Nothing may be taken as stored."""

    def __init__(self, message: str, status: int | None = None, retry_after_s: float = 0.0) -> None:
        super().__init__(message)
        self.status = status
        self.retry_after_s = retry_after_s


class Influx:
    def __init__(self, settings: InfluxSettings) -> None:
        from influxdb_client import InfluxDBClient  # takes most of a second

        self.settings = settings
        # Versions 2 and 3 take a token as the password of any user name.
        credentials = f"{settings.username or 'girderwatch'}:{settings.secret}" if settings.secret else None
        self._client = InfluxDBClient(
            url=settings.url,
            token=credentials,
            auth_basic=credentials is not None,
            org="-",
            timeout=_TIMEOUT_MS,
            ssl_ca_cert=settings.ca_file and str(settings.ca_file),
        )

    def close(self) -> None:
        self._client.close()

    def query(self, statement: str, params: Mapping[str, Any] | None = None) -> list[dict[str, Any]]:
        """The series of one statement, with times in nanoseconds. ``params`` fills ``$name`` in WHERE."""
        form = [("q", statement), *([("params", json.dumps(params))] if params else [])]
        query = [("db", self.settings.database), ("epoch", "ns")]
        reply = self._call("POST", "/query", query, "application/x-www-form-urlencoded", post_params=form)
        try:
            result = json.loads(reply)["results"][0]
        except (ValueError, LookupError, TypeError):
            raise InfluxError(f"{self.settings.url} does not answer like InfluxDB", 200) from None
        if "error" in result:
            raise InfluxError(f"InfluxDB: {result['error']}", 200)
        series: list[dict[str, Any]] = result.get("series", [])
        if any(one.get("partial") for one in series):
            raise InfluxError("InfluxDB cut its reply short (max-row-limit); ask for less", 200)
        return series

    def write(self, lines: Sequence[str], refused: Callable[[Sequence[str], str], None]) -> None:
        """Store the lines. Those that the server will never take go to ``refused``, with its reason."""
        if not lines:
            return
        try:
            self._write_creating_database("\n".join(lines).encode())
        except InfluxError as error:
            if error.status not in (400, 413, 422):
                raise
            # Versions differ in whether the good lines of a bad batch are stored, so halve to find the bad.
            # Points older than the retention are the exception: every version keeps the rest.
            if len(lines) == 1 or "retention policy" in str(error):
                refused(lines, str(error))
                return
            self.write(lines[: len(lines) // 2], refused)
            self.write(lines[len(lines) // 2 :], refused)

    def _write_creating_database(self, body: bytes) -> None:
        query = [("db", self.settings.database), ("precision", "ns")]
        try:
            self._call("POST", "/write", query, "text/plain; charset=utf-8", body=body)
        except InfluxError as error:
            if error.status != 404:
                raise
            self.create_database()
            self._call("POST", "/write", query, "text/plain; charset=utf-8", body=body)

    def create_database(self) -> None:
        """Version 1 has a statement for it and version 2 a bucket API; version 3 needs neither."""
        try:
            self.query(f'CREATE DATABASE "{self.settings.database}"')
        except InfluxError as error:
            if error.status is None:
                raise
            if not (self.settings.org and self._create_bucket(self.settings.org)):
                raise InfluxError(
                    f'database "{self.settings.database}" does not exist and cannot be created with these '
                    f"credentials ({error}); create it, or on InfluxDB 2 set org",
                    404,
                ) from None

    def _create_bucket(self, org: str) -> bool:
        token = {"Authorization": f"Token {self.settings.secret}"}
        try:
            found = self._call("GET", "/api/v2/orgs", [("org", org)], "application/json", headers=token)
            bucket = {"orgID": json.loads(found)["orgs"][0]["id"], "name": self.settings.database}
            self._call("POST", "/api/v2/buckets", [], "application/json", headers=token, body=bucket)
        except (InfluxError, ValueError, LookupError):
            return False
        return True

    def _call(
        self,
        method: str,
        path: str,
        query: list[tuple[str, str]],
        content_type: str,
        headers: Mapping[str, str] | None = None,
        **payload: Any,
    ) -> bytes:
        from influxdb_client.rest import ApiException
        from urllib3.exceptions import HTTPError

        transport = self._client.api_client
        defaults = transport.default_headers
        # The transport lets its default headers win over those of a call.
        transport.default_headers = {**defaults, **(headers or {})}
        try:
            reply = transport.call_api(
                path,
                method,
                query_params=query,
                header_params={"Content-Type": content_type},
                _preload_content=False,
                _return_http_data_only=True,
                **payload,
            )
            return bytes(reply.data)
        except ApiException as error:
            body = error.body.decode(errors="replace") if isinstance(error.body, bytes) else error.body
            wait = str(getattr(error, "retry_after", None) or "")
            reason = str(body or error.reason).strip()[:300]
            raise InfluxError(
                f"InfluxDB at {self.settings.url} answered {error.status}: {reason}",
                error.status or None,
                float(wait) if wait.isdecimal() else 0.0,
            ) from None
        except (HTTPError, OSError) as error:
            cause = getattr(error, "reason", None) or error
            cause = getattr(cause, "__cause__", None) or cause
            raise InfluxError(f"InfluxDB at {self.settings.url} cannot be reached: {cause}") from None
        finally:
            transport.default_headers = defaults
