"""``girderwatch init``."""

from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from girderwatch.cli.output import JsonOption, print_json
from ingest.errors import InputError


def init(
    path: Annotated[
        Path, typer.Argument(metavar="[SITE]", help="The file, or a folder for site.toml.")
    ] = Path("site.toml"),
    as_json: JsonOption = False,
) -> None:
    """Write a commented site file to start from."""
    if path.is_dir() or not path.suffix:
        path = path / "site.toml"
    if path.exists():
        raise InputError(f"{path}: exists already, and was left as it is; give another name")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(files("girderwatch.site").joinpath("starter.toml").read_bytes())
    if as_json:
        print_json({"site": str(path)})
    else:
        print(f"Wrote {path}. Describe your bridge in it, then run: girderwatch check {path}")


def register(app: typer.Typer) -> None:
    app.command()(init)
