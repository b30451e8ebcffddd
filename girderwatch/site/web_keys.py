"""Keys for the built-in page and its API."""

from pydantic import field_validator

from girderwatch.site.base import Table


class Web(Table):
    listen: str = "127.0.0.1:8750"
    public_url: str | None = None

    @property
    def host(self) -> str:
        return self.listen.rpartition(":")[0].strip("[]")

    @property
    def port(self) -> int:
        return int(self.listen.rpartition(":")[2])

    @property
    def base_url(self) -> str:
        """Where links in notifications lead."""
        return (self.public_url or f"http://{self.listen}").rstrip("/")

    @field_validator("listen")
    @classmethod
    def _host_and_port(cls, listen: str) -> str:
        host, _, port = listen.rpartition(":")
        if not host or not port.isdecimal() or int(port) > 65535:
            raise ValueError('write an address and a port, like "127.0.0.1:8750"')
        return listen
