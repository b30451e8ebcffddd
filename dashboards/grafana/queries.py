"""InfluxQL for Grafana, kept to what InfluxDB 1, 2 and 3 all understand."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

DATASOURCE = {"type": "influxdb", "uid": "girderwatch"}
# The service writes its status every 10 s. This is how long one that has stopped stays in view.
REMEMBERED = "time >= now() - 24h AND time < now()"
# Buckets that end at this moment, so that the last is a whole minute and is empty only after silence.
MINUTES_TO_NOW = "time(1m, now())"


@dataclass(frozen=True)
class Query:
    text: str
    result_format: Literal["time_series", "table"] = "time_series"
    alias: str | None = None

    def target(self, ref_id: str) -> dict[str, Any]:
        target = {
            "refId": ref_id,
            "datasource": DATASOURCE,
            "rawQuery": True,
            "resultFormat": self.result_format,
            "query": self.text,
        }
        return target | ({"alias": self.alias} if self.alias else {})


def chosen(*variables: str) -> str:
    """The condition that each tag equals the dashboard variable of its name. Only ``:regex`` escapes."""
    return " AND ".join(f'"{name}" =~ /^${{{name}:regex}}$/' for name in variables)


def of_kind(*kinds: str) -> str:
    return f'"kind" =~ /^({"|".join(kinds)})$/'


def quoted(names: Sequence[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)


def over_time(
    measurement: str,
    columns: Mapping[str, tuple[str, str]],
    where: str,
    by: Sequence[str],
    alias: str = "$col",
) -> Query:
    """``columns`` maps each name to (function, field). Empty intervals are left out, and drawn as gaps."""
    selected = ", ".join(f'{function}("{field}") AS "{name}"' for name, (function, field) in columns.items())
    groups = ", ".join(filter(None, ["time($__interval)", quoted(by)]))
    condition = " AND ".join(filter(None, [where, "$timeFilter"]))
    return Query(
        f'SELECT {selected} FROM "{measurement}" WHERE {condition} GROUP BY {groups} fill(none)', alias=alias
    )


def newest_or_stale(
    measurement: str, field: str, stale_value: float, others: Sequence[str], where: str, by: Sequence[str]
) -> Query:
    """A row a series. ``field`` is from the last minute, or else ``stale_value``; ``others`` the last known.

    A plain ``last()`` would go on showing "ok" for a service that has died.
    """
    condition = " AND ".join(filter(None, [where, REMEMBERED]))

    def last(fields: Sequence[str]) -> str:
        return ", ".join(f'last("{name}") AS "{name}"' for name in fields)

    source = f'FROM "{measurement}" WHERE {condition} GROUP BY'
    # In this order: InfluxDB 1 takes a column that the first subquery lacks for a number, and drops its text.
    sources = [
        f"(SELECT {last(others)} {source} {quoted(by)})",
        f"(SELECT {last([field])} {source} {MINUTES_TO_NOW}, {quoted(by)} fill({stale_value}))",
    ]
    return Query(f"SELECT {last([field, *others])} FROM {', '.join(sources)} GROUP BY {quoted(by)}", "table")


def tag_values(measurement: str, tag: str, where: str = "") -> str:
    """InfluxDB 3 looks back only one day unless told otherwise."""
    condition = " AND ".join(filter(None, [where, "time > now() - 2d"]))
    return f'SHOW TAG VALUES FROM "{measurement}" WITH KEY = "{tag}" WHERE {condition}'
