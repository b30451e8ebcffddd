"""Keys that describe the nodes of a bridge."""

from pydantic import Field

from girderwatch.site.base import DurationNs, Identifier, Table


class Node(Table):
    """A node need not be listed. One that is listed is missed even if it never sends."""

    id: Identifier
    sensors: tuple[str, ...] = ()
    records_every_ns: DurationNs | None = Field(None, alias="records_every", gt=0)
    silent_after_ns: DurationNs | None = Field(None, alias="silent_after", gt=0)
