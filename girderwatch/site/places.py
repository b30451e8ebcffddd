"""Turns a path into the parsed site file back into words and a line number. tomllib keeps no positions."""

import re
from typing import Any

Place = tuple[str | int, ...]

_HEADER = re.compile(r"\s*(\[\[?)\s*([\w.\- ]+?)\s*\]\]?\s*(#.*)?$")
_KEY = re.compile(r"""\s*["']?([^\s="'#]+)["']?\s*=""")


def line_of(text: str, place: Place) -> int | None:
    """The line of the key at a place, or of the nearest table around it."""
    lines: dict[Place, int] = {}
    newest_index: dict[Place, int] = {}
    table: Place = ()
    for number, line in enumerate(text.split("\n"), start=1):
        if header := _HEADER.match(line):
            *parents, name = (part.strip() for part in header[2].split("."))
            table = ()
            for parent in parents:
                table = (*table, parent)
                table = (*table, newest_index[table]) if table in newest_index else table
            table = (*table, name)
            lines.setdefault(table, number)
            if header[1] == "[[":
                newest_index[table] = newest_index.get(table, -1) + 1
                table = (*table, newest_index[table])
            lines.setdefault(table, number)
        elif key := _KEY.match(line):
            lines.setdefault((*table, *key[1].split(".")), number)
    return next((lines[place[:size]] for size in range(len(place), 0, -1) if place[:size] in lines), None)


def describe(document: Any, place: Place) -> str:
    """``bridges[brescia].sensors[a1].unit``: items go by their id, or else by their number from 1."""
    words = ""
    for step in place:
        try:
            document = document[step]
        except (KeyError, IndexError, TypeError):
            document = None
        if isinstance(step, int):
            words += f"[{document.get('id', step + 1) if isinstance(document, dict) else step + 1}]"
        else:
            words += f".{step}" if words else step
    return words
