"""InfluxQL over ``/write`` and ``/query``, the one interface that InfluxDB 1, 2 and 3 share.

influxdb-client's own write and query APIs do not reach all three, so only its transport is used.
"""

import json
import logging
import secrets
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ingest.influx.lines import point
from ingest.times import HOUR_NS

log = logging.getLogger(__name__)

RECEIPTS = "receipts"
_TIMEOUT_MS = 30_000
_WRITE_ATTEMPTS = 3
_WITHOUT_RECEIPTS_S = 3600.0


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
    """With an ``instance`` to sign them, writes are checked by their receipts."""

    def __init__(self, settings: InfluxSettings, instance: str | None = None) -> None:
        from influxdb_client import InfluxDBClient  # takes most of a second

        self.settings = settings
        self._instance = instance
        self._unchecked_until = 0.0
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
            self._write_checked(lines)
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

    def _write_checked(self, lines: Sequence[str]) -> None:
        """Version 1 can answer 204 and keep nothing, when a write meets it freeing an idle shard's cache.

        That loses all that the request held for the shard. Shards are whole hours, so each request also
        rewrites one point in every hour that it touches, and those are read back.
        """
        if self._instance is None or time.monotonic() < self._unchecked_until:
            return self._write_creating_database(lines)
        stamps = (line[line.rfind(" ") + 1 :] for line in lines)
        hours = sorted({int(stamp) // HOUR_NS for stamp in stamps if stamp.isdecimal()})
        for _ in range(_WRITE_ATTEMPTS):
            tags, fields = {"instance": self._instance}, {"token": secrets.token_hex(8)}
            receipts = [line for hour in hours for line in point(RECEIPTS, tags, fields, hour * HOUR_NS)]
            self._write_creating_database([*lines, *receipts])
            try:
                if not hours or self._count_receipts(fields["token"], hours) == len(hours):
                    return None
            except InfluxError as error:
                if error.status is None:
                    raise
                return self._go_unchecked(str(error))
            log.warning("InfluxDB took a write and does not show it; sending it again")
        return self._go_unchecked("it does not show what it has just taken")

    def _count_receipts(self, token: str, hours: Sequence[int]) -> int:
        series = self.query(
            f'SELECT "token" FROM "{RECEIPTS}" WHERE "instance" = $instance AND "token" = $token '
            f"AND time >= {hours[0] * HOUR_NS} AND time <= {hours[-1] * HOUR_NS}",
            {"instance": self._instance, "token": token},
        )
        return sum(len(one.get("values", ())) for one in series)

    def _go_unchecked(self, cause: str) -> None:
        """As with credentials that may only write. The server's word then has to do."""
        log.warning("writes to InfluxDB cannot be read back, and go unchecked for an hour: %s", cause)
        self._unchecked_until = time.monotonic() + _WITHOUT_RECEIPTS_S

    def _write_creating_database(self, lines: Sequence[str]) -> None:
        body = "\n".join(lines).encode()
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
