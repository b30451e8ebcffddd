"""What every command shares: the site argument, ``--json``, and printing."""

import json
import math
import sys
import threading
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.table import Table
from rich.text import Text

SiteArgument = Annotated[Path, typer.Argument(metavar="SITE", help="The site file.", show_default=False)]
BridgeOption = Annotated[
    str | None, typer.Option("--bridge", metavar="ID", help="Needed only where the site has several bridges.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]

_json_printed = threading.Event()


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def print_json(result: Mapping[str, Any]) -> None:
    """One strict JSON object on standard output: NaN becomes null."""
    print(json.dumps(_plain(result), indent=2), flush=True)
    _json_printed.set()


def print_json_error(cause: str) -> None:
    """The one object of a command that failed, unless it has printed its result already."""
    if not _json_printed.is_set():
        print_json({"error": cause})


def warn(message: str) -> None:
    """A remark for the user that stays out of standard output."""
    print(message, file=sys.stderr, flush=True)


def print_table(headings: Sequence[str], rows: Iterable[Iterable[object]], title: str | None = None) -> None:
    """A table whose cells are text, never markup, and are folded instead of cut."""
    table = Table(title=Text(title) if title else None, title_justify="left", box=None, pad_edge=False)
    for heading in headings:
        table.add_column(Text(heading), overflow="fold")
    for row in rows:
        table.add_row(*(Text("" if cell is None else str(cell)) for cell in row))
    console = Console(width=None if sys.stdout.isatty() else 200)
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()), flush=True)
