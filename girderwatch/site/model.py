"""The whole site file."""

from pathlib import Path
from typing import Self

from pydantic import Field, model_validator

from girderwatch.site.base import Mistake, SitePath, Table, suggestion
from girderwatch.site.bridge import Bridge, check_unique
from girderwatch.site.connections import Influxdb, Mqtt
from girderwatch.site.notify_keys import Alerting, Recipient
from girderwatch.site.web_keys import Web
from ingest.errors import InputError


class Site(Table):
    data_dir: SitePath = Field(default=Path("data"), validate_default=True)
    mqtt: Mqtt | None = None
    influxdb: Influxdb | None = None
    web: Web = Web()
    notify: tuple[Recipient, ...] = ()
    alerting: Alerting = Alerting()
    bridges: tuple[Bridge, ...]

    def bridge(self, bridge_id: str | None = None) -> Bridge:
        """The bridge with an id, or the only one."""
        ids = [bridge.id for bridge in self.bridges]
        if bridge_id is None:
            if len(ids) > 1:
                raise InputError(f"the site has several bridges; choose one with --bridge: {', '.join(ids)}")
            return self.bridges[0]
        if bridge_id not in ids:
            raise InputError(f'the site has no bridge "{bridge_id}"; {suggestion(bridge_id, ids)}')
        return self.bridges[ids.index(bridge_id)]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.bridges:
            raise Mistake(("bridges",), "add at least one [[bridges]] table")
        check_unique("bridges", self.bridges)
        for index, recipient in enumerate(self.notify):
            for bridge_id in recipient.bridges:
                try:
                    self.bridge(bridge_id)
                except InputError as error:
                    raise Mistake(("notify", index, "bridges"), str(error)) from None
        return self
