"""Finds the column that tells the time in a table of any format, and reads it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ingest.errors import InputError
from ingest.files import dates
from ingest.files.dates import NO_TIME
from ingest.files.headings import TIME_UNITS_NS, folded, is_counter_name, is_time_name, time_unit_ns, words
from ingest.files.model import Block, Column, Notes, ReadOptions, Series
from ingest.times import DAY_NS, HOUR_NS, SECOND_NS
from ingest.units import find_unit

Cells = NDArray[Any]  # numbers, datetime64, or text as bytes
Kind = Literal["date", "time of day", "number", "counter"]

_EPOCH_RANGE_S = (6e8, 4.2e9)  # 1989 to 2103
_LONGEST_NS = 4.6e18
_SPREADSHEET_1970_DAYS = 25569


@dataclass
class TimeColumn:
    """Which columns hold the time (a date and a time of day can be two), and how to read them."""

    places: tuple[int, ...]
    kind: Kind
    unit_ns: int = SECOND_NS
    zero: int = 0
    order: str | None = None
    zoned: bool = False
    _last_ns: int | None = None
    _wrapped_ns: int = 0

    def block(
        self, series: Series, values: NDArray[np.floating], cells: Sequence[Cells]
    ) -> tuple[Block, Cells]:
        """The rows whose time can be read, and a mask of those rows."""
        if self.kind == "counter":
            return Block(series, values, None, cells[0].astype(np.float64)), np.ones(len(cells[0]), bool)
        stamps_ns = self._stamps_ns(cells)
        good = stamps_ns != NO_TIME
        numbers = cells[0][good].astype(np.float64) if self.kind == "number" else None
        return Block(series, values if good.all() else values[:, good], stamps_ns[good], numbers), good

    def _stamps_ns(self, cells: Sequence[Cells]) -> NDArray[np.int64]:
        if self.kind == "number":
            return _scaled(cells[0] - self.zero if self.zero else cells[0], self.unit_ns)
        if self.kind == "time of day":
            return self._past_midnight(dates.read_times_of_day(cells[0]))
        if cells[0].dtype.kind == "M":
            years = cells[0].astype("datetime64[Y]").astype(np.int64) + 1970
            possible = (years >= dates.FIRST_YEAR) & (years <= dates.LAST_YEAR)
            written = np.where(possible, cells[0], np.datetime64("NaT")).astype("datetime64[ns]")
            return np.asarray(written.astype(np.int64))
        stamps = dates.read_dates(_joined(cells), self.order)
        return np.where(stamps.zoned == self.zoned, stamps.ns, NO_TIME)

    def _past_midnight(self, times_ns: NDArray[np.int64]) -> NDArray[np.int64]:
        good = np.flatnonzero(times_ns != NO_TIME)
        if len(good):
            written_ns = times_ns[good]
            steps = np.diff(written_ns, prepend=written_ns[0] if self._last_ns is None else self._last_ns)
            wraps_ns = self._wrapped_ns + np.cumsum(steps < -self.unit_ns // 2) * self.unit_ns
            self._last_ns, self._wrapped_ns = int(written_ns[-1]), int(wraps_ns[-1])
            times_ns[good] = written_ns + wraps_ns
        return times_ns


def _joined(cells: Sequence[Cells]) -> Cells:
    if len(cells) == 1:
        return cells[0]
    day = np.strings.replace(np.strings.strip(cells[0]), b" 00:00:00", b"")  # a spreadsheet's date
    return np.strings.add(np.strings.add(day, b" "), np.strings.strip(cells[1]))


def _scaled(numbers: Cells, unit_ns: int) -> NDArray[np.int64]:
    good = np.abs(numbers.astype(np.float64)) < _LONGEST_NS / unit_ns
    numbers = np.where(good, numbers, 0)
    if numbers.dtype.kind in "iu":
        return np.where(good, numbers.astype(np.int64) * unit_ns, NO_TIME)
    whole = np.floor(numbers)
    fraction_ns = (numbers - whole).astype(np.float64) * unit_ns
    # Digits beyond what a float64 holds are noise: seconds since 1970 are good to a microsecond.
    noise_ns = float(np.spacing(np.float64(np.median(np.abs(numbers))))) * unit_ns if len(numbers) else 0.0
    grain_ns = 10 ** max(int(np.ceil(np.log10(max(noise_ns, 1.0)))), 0)
    stamps_ns = whole.astype(np.int64) * unit_ns + np.rint(fraction_ns / grain_ns).astype(np.int64) * grain_ns
    return np.where(good, stamps_ns, NO_TIME)


def _texts(cells: Cells, most: int = 50) -> list[str]:
    return [text for cell in cells[:most].tolist() if (text := cell.decode("latin-1").strip())]


def _kind(cells: Cells) -> Kind | None:
    if cells.dtype.kind != "S":
        return "date" if cells.dtype.kind == "M" else "number"
    texts = _texts(cells)
    if sum(map(dates.is_date, texts)) > len(texts) / 2:
        return "date"
    return "time of day" if sum(map(dates.is_time_of_day, texts)) > len(texts) / 2 else None


def _steps(cells: Cells) -> NDArray[np.float64]:
    numbers = cells.astype(np.float64)
    return np.diff(numbers[np.abs(numbers) < 1e30])


def _rises(cells: Cells) -> bool:
    steps = _steps(cells)
    return not len(steps) or bool(
        (steps < 0).sum() <= 0.1 * (steps > 0).sum() + (len(steps) > 8) and steps.any()
    )


def _is_even(cells: Cells) -> bool:
    steps = _steps(cells)
    if len(steps) < 4 or steps.min() <= 0:
        return False
    return bool((np.abs(steps / np.median(steps) - 1) < 0.11).mean() > 0.9)


def _counts(cells: Cells) -> bool:
    steps = _steps(cells)
    return len(steps) > 0 and bool((steps == 1).mean() > 0.8)


def find_column(wanted: str, columns: Sequence[Column]) -> int | None:
    """The place of the column with this name, this name but for case and spaces, or this number from 1."""
    names = [column.name for column in columns]
    if wanted in names:
        return names.index(wanted)
    for place, column in enumerate(columns):
        if folded(wanted) in (folded(column.name), folded(column.name + (column.unit or ""))) and folded(
            wanted
        ):
            return place
    return int(wanted) - 1 if wanted.isdecimal() and 1 <= int(wanted[:9]) <= len(columns) else None


@dataclass(frozen=True)
class Plan:
    """How to read a table: the time, the places of the channels, and the series they make."""

    time: TimeColumn | None
    places: tuple[int, ...]
    series: Series


@dataclass(frozen=True)
class Planner:
    """Decides from the first rows. ``stated`` holds all the columns, and the header's rate and start."""

    stated: Series
    samples: Sequence[Cells]
    options: ReadOptions
    notes: Notes
    named: bool = True  # false where the names are made up
    all_cells: Callable[[int], Iterable[str]] | None = None  # a whole column, to tell day from month
    blank: frozenset[int] = frozenset()  # columns whose heading is empty

    def plan(self) -> Plan:
        columns, kinds = self.stated.columns, [_kind(cells) for cells in self.samples]
        counters = [
            place
            for place, column in enumerate(columns)
            if kinds[place] == "number" and self._is_counter(place, column)
        ]
        place = self._choose(kinds, counters)
        time, series = (None, self.stated) if place is None else self._read_as(place, kinds)
        if time and time.kind == "counter" and not self.named and self.options.time_column is None:
            time, series = None, self.stated  # whole numbers under no heading may be anything
        if time is None and counters and (self.options.time_column or "").lower() != "none":
            time = TimeColumn((counters[0],), "counter")
        spent = {*counters, *(time.places if time else ())}
        spent |= {at for at, kind in enumerate(kinds) if time and kind == "number" and self._is_time(at)}
        spent |= {
            at
            for at in self.blank
            if at < len(kinds) and kinds[at] == "number" and np.isnan(self.samples[at]).all()
        }
        rest = [at for at in range(len(columns)) if at not in spent]
        self.notes.text_columns += [columns[at] for at in rest if kinds[at] != "number"]
        places = tuple(at for at in rest if kinds[at] == "number")
        if not places:
            texts = [text for at in rest for text in _texts(self.samples[at], 1)]
            raise InputError(
                "it has no column of numbers" + "".join(f"; {text!r} is none" for text in texts[:1])
            )
        chosen = [columns[at] for at in places]
        if not self.named:
            chosen = [Column(f"ch{number}", column.unit) for number, column in enumerate(chosen, 1)]
        return Plan(time, places, replace(series, columns=tuple(chosen)))

    def _is_counter(self, place: int, column: Column) -> bool:
        cells = self.samples[place]
        if len(self.samples) == 1 or column.unit == "RN":
            return column.unit == "RN"
        if is_counter_name(column.name) and self.named:
            return _counts(cells) or (len(cells) == 1 and column.name.upper() == "RECORD")
        return (
            place == 0 and (column.name == "ch1" and len(cells) > 4) and _counts(cells) and cells[0] in (0, 1)
        )

    def _is_time(self, place: int) -> bool:
        column, cells = self.stated.columns[place], self.samples[place]
        if not is_time_name(column.name) or (column.unit and find_unit(column.unit)):
            return False
        if len(folded(column.name)) > 2:
            return _rises(cells) or _rises(-cells.astype(np.float64))
        return _rises(cells) and (place == 0 or _is_even(cells))  # T can be a temperature

    def _choose(self, kinds: Sequence[Kind | None], counters: Sequence[int]) -> int | None:
        columns, asked = self.stated.columns, self.options.time_column
        if asked is not None:
            place = None if asked.lower() == "none" else find_column(asked, columns)
            if asked.lower() != "none" and (place is None or kinds[place] is None):
                names = ", ".join(column.name for column in columns[:20])
                raise InputError(f"--time-column {asked!r} names no column of times; the columns are {names}")
            return place
        for wanted in ("date", "time of day"):
            if wanted in kinds:
                return kinds.index(wanted)
        for place, kind in enumerate(kinds):
            if kind == "number" and len(kinds) > 1 and self._is_time(place):
                return place
        if kinds[0] is None and is_time_name(columns[0].name) and (texts := _texts(self.samples[0])):
            raise InputError(
                f"{texts[0]!r} in the column {columns[0].name!r} is not a time; write times like "
                "2026-03-01T10:00:00Z, or give --time-column none with --fs and --start"
            )
        if len(kinds) > 1 and kinds[0] == "number" and 0 not in counters:
            untitled = not self.named or time_unit_ns(columns[0].unit) is not None
            return 0 if untitled and _is_even(self.samples[0]) else None
        return None

    def _read_as(self, place: int, kinds: Sequence[Kind | None]) -> tuple[TimeColumn, Series]:
        if kinds[place] == "number":
            return self._numbers(place)
        if kinds[place] == "time of day":
            within_hour = _texts(self.samples[place])[0].count(":") == 1 and b"." in self.samples[place][0]
            time = TimeColumn((place,), "time of day", HOUR_NS if within_hour else DAY_NS)
            first_ns = int(dates.read_times_of_day(self.samples[place][:1])[0])
            of_day_ns = self.stated.start_ns % time.unit_ns
            on_the_clock = self.stated.clock != "relative" and abs(first_ns - of_day_ns) < abs(first_ns)
            return time, replace(
                self.stated, start_ns=self.stated.start_ns - (of_day_ns if on_the_clock else 0)
            )
        return self._dates(place, kinds)

    def _dates(self, place: int, kinds: Sequence[Kind | None]) -> tuple[TimeColumn, Series]:
        column, cells = self.stated.columns[place], self.samples[place]
        in_utc = bool({"utc", "gmt"} & {*words(column.name), *words(column.unit or "")})
        series = replace(self.stated, start_ns=0, clock="utc" if in_utc else "local", dated_rows=True)
        time = TimeColumn((place,), "date", order=self.options.date_order)
        if cells.dtype.kind == "M":
            return time, series
        example = next(filter(dates.is_date, _texts(cells)))
        if "time of day" in kinds and ":" not in example.removesuffix(" 00:00:00"):
            time.places = (place, kinds.index("time of day"))
        if time.order is None and dates.is_ambiguous(example):
            time.order = dates.settle_order(
                self.all_cells(place) if self.all_cells else _texts(cells, len(cells))
            )
            if time.order is None:
                why = (
                    f"{example!r} can be day first or month first; give --date-order dmy or --date-order mdy"
                )
                time.order, series = "dmy", replace(series, clock="relative", why_no_start=why)
        stamps = dates.read_dates(_joined([self.samples[at] for at in time.places]), time.order)
        if (stamps.ns == NO_TIME).all():
            raise InputError(f"{example!r} is not a possible date; --date-order says which part is the day")
        time.zoned = bool(stamps.zoned[stamps.ns != NO_TIME].mean() > 0.5)
        return time, replace(series, clock="utc") if time.zoned and series.clock == "local" else series

    def _numbers(self, place: int) -> tuple[TimeColumn, Series]:
        column, numbers = self.stated.columns[place], self.samples[place].astype(np.float64)
        numbers = numbers[np.isfinite(numbers)]
        size = float(np.median(numbers)) if len(numbers) else 0.0
        in_name = [TIME_UNITS_NS[word] for word in words(column.name) if word in TIME_UNITS_NS]
        unit_ns = (
            time_unit_ns(self.options.time_unit) or time_unit_ns(column.unit) or next(iter(in_name), None)
        )
        dated = replace(self.stated, start_ns=0, clock="utc", dated_rows=True)
        for epoch_unit_ns in [unit_ns] if unit_ns else [SECOND_NS, 1_000_000, 1000, 1]:
            if (
                _EPOCH_RANGE_S[0] < size * epoch_unit_ns / SECOND_NS < _EPOCH_RANGE_S[1]
                and epoch_unit_ns <= SECOND_NS
            ):
                return TimeColumn((place,), "number", epoch_unit_ns), dated
        if 32_000 < size < 73_000 and (unit_ns == DAY_NS or (not unit_ns and "dat" in folded(column.name))):
            return TimeColumn((place,), "number", DAY_NS, _SPREADSHEET_1970_DAYS), replace(
                dated, clock="local"
            )
        unit_ns = unit_ns or self._implied_unit_ns(column, numbers)
        if unit_ns is None:
            why = (
                f"the time column {column.name!r} states no unit; give --time-unit, such as s or ms, or --fs"
            )
            return TimeColumn((place,), "counter"), replace(self.stated, why_no_rate=why)
        return TimeColumn((place,), "number", unit_ns), self.stated

    def _implied_unit_ns(self, column: Column, numbers: NDArray[np.float64]) -> int | None:
        """The unit that agrees with a stated rate; otherwise seconds, if the steps are fractions of one."""
        lag = min(len(numbers) - 1, 50)
        step = float(np.median(np.abs(numbers[lag:] - numbers[:-lag]))) / lag if lag > 0 else 0.0
        if fs_hz := self.options.fs_hz or self.stated.fs_hz:
            for unit_ns in (SECOND_NS, 1_000_000, 1000, 1):
                if 0.5 < step * unit_ns * fs_hz / SECOND_NS < 2:
                    return unit_ns
        if not 0 < step < 1:
            return None
        name = repr(column.name) if self.named else "the first column"
        self.notes.remark(
            f"{name} is taken as the time in seconds; --time-unit or --time-column changes that"
        )
        return SECOND_NS
