"""Column headings: the name, the unit, and whether the column is a time or a counter."""

import re
import unicodedata
from collections.abc import Sequence

from ingest.files.model import Column
from ingest.times import DAY_NS, HOUR_NS, MINUTE_NS, SECOND_NS
from ingest.units import find_unit

_TIME_UNITS = {
    1: "ns nanoseconds nanos",
    1000: "us usec micros microseconds",
    1_000_000: "ms msec millis milliseconds",
    SECOND_NS: "s sec secs second seconds sek sekunden",
    MINUTE_NS: "min minutes",
    HOUR_NS: "h hr hrs hours",
    DAY_NS: "d days",
}
TIME_UNITS_NS = {name: ns for ns, names in _TIME_UNITS.items() for name in names.split()}

_TIME_WORDS = frozenset({
    "t", "ts", "time", "times", "timestamp", "timestamps", "datetime", "date", "epoch", "unix", "unixtime",
    "elapsed", "seconds", "millis", "micros", "zeit", "zeitstempel", "uhrzeit", "datum", "tempo", "tiempo",
    "temps", "tijd", "tid", "czas", "fecha", "hora", "heure",
})  # fmt: skip
_TIME_QUALIFIERS = frozenset({
    "utc", "gmt", "local", "stamp", "rel", "relative", "abs", "absolute", "sample", "in", "since", "start",
    "of", "day", "and", "vector", "vec", "axis", "index",
})  # fmt: skip
_COUNTERS = frozenset({
    "count", "counter", "index", "idx", "record", "recordno", "sample", "samples", "sampleno",
    "sampleindex", "samplenumber", "scan", "row", "n", "no", "nr", "seq", "sequence", "unnamed0",
    "indexlevel0",
})  # fmt: skip
_OTHER_UNITS = frozenset({
    "-", "1", "v", "mv", "uv", "volt", "volts", "a", "ma", "ohm", "pa", "kpa", "mpa", "gpa", "bar", "mbar",
    "hz", "khz", "k", "deg", "degree", "degrees", "rad", "mrad", "urad", "dps", "count", "counts", "lsb",
    "kg", "t", "lbf", "kip", "kips", "mn", "nm", "knm", "cm", "in", "inch", "ft", "rh", "ppm", "db", "w",
    "rpm", "unitless",
    "psi", "ksi", "lb", "lbs", "kgf", "mil", "ts", "rn", "utc",
})  # fmt: skip
_LIKE_A_UNIT = re.compile(r"[^\W\d_]{1,5}/[^\W\d_]{1,4}(\^?[23])?|[°%µμ]\S*( ?r\.?h\.?)?|\w+[²³]")
_BRACKETED = re.compile(r"(.*?\S)[\s_]*(?:\[([^\[\]]*)\]|\(([^()]*)\))")
_SPELT_OUT = re.compile(r"(.*?\S)(?: / | in |, )(\S+)")


def folded(name: str) -> str:
    """A name without its letter case, spaces and punctuation, for comparing."""
    return "".join(letter for letter in unicodedata.normalize("NFKC", name).casefold() if letter.isalnum())


def time_unit_ns(unit: str | None) -> int | None:
    return TIME_UNITS_NS.get(folded(unit or "").replace("μ", "u"))


def is_unit(text: str) -> bool:
    plain = text.strip().strip("[]()").lower()
    known = find_unit(plain) or time_unit_ns(plain) or plain in _OTHER_UNITS
    return bool(known or (len(plain) <= 12 and _LIKE_A_UNIT.fullmatch(plain)))


def clean_unit(text: str) -> str | None:
    unit = text.strip()
    if unit[:1] + unit[-1:] in ("[]", "()"):
        unit = unit[1:-1].strip()
    return unit if unit not in ("", "-") else None


def split_heading(heading: str) -> Column:
    """``DMS (um/m)`` and ``DMS [um/m]`` hold a unit; ``temp(1)`` and ``DMS (north)`` are names."""
    heading = heading.strip().replace("\uff08", "(").replace("\uff09", ")").replace("\xa0", " ")
    if len(heading) > 200:
        return Column(heading)
    if match := _BRACKETED.fullmatch(heading):
        unit = match[2] if match[3] is None else match[3]
        if not unit.strip().isdigit() and (match[3] is None or is_unit(unit) or is_time_name(match[1])):
            return Column(match[1].rstrip("_"), clean_unit(unit))
    if (match := _SPELT_OUT.fullmatch(heading)) and is_unit(match[2]):
        return Column(match[1], clean_unit(match[2]))
    return Column(heading)


def words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W_]+", spaced.casefold().replace("μ", "u"))


def is_time_name(name: str) -> bool:
    """``Time``, ``time_ms`` and ``Zeit`` are times; ``t1`` and ``rise time`` are not."""
    if re.match(r"(time|zeit) +\d+ +- ", name, re.I):  # catman: "Time 1 - default sample rate"
        return True
    parts = words(name)
    others = [word for word in parts if word not in _TIME_WORDS]
    return len(others) < len(parts) and all(
        word in _TIME_QUALIFIERS or word in TIME_UNITS_NS for word in others
    )


def is_counter_name(name: str) -> bool:
    return folded(name) in _COUNTERS or name.strip() == "#"


def distinct(columns: Sequence[Column]) -> tuple[Column, ...]:
    """The columns with a name each: ``ch3`` for the third if it has none, ``a #2`` for a second ``a``."""
    taken: dict[str, int] = {}
    result = []
    for number, column in enumerate(columns, 1):
        name = base = column.name or f"ch{number}"
        while name in taken:
            taken[base] += 1
            name = f"{base} #{taken[base]}"
        taken[name] = 1
        result.append(Column(name, column.unit))
    return tuple(result)
