"""The ``girderwatch`` command."""

import importlib
import io
import os
import pkgutil
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from girderwatch.cli import commands
from girderwatch.cli.output import warn
from ingest.errors import InputError


def _show_version(asked: bool) -> None:
    if asked:
        print(f"girderwatch {version('girderwatch')}")
        raise typer.Exit


def _options(
    _: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Monitor prestressed concrete girders for prestress loss and shear damage. Start with `demo`."""


def build_app() -> typer.Typer:
    app = typer.Typer(
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,  # its tracebacks could show secrets
        rich_markup_mode=None,
    )
    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}").register(app)
    return app


def main() -> None:
    # The matrices are small: threads inside the linear algebra only fight the worker processes for cores.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    # A unit such as µm/m must not end the command on a console that cannot show it.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        build_app()(prog_name="girderwatch")
    except InputError as error:
        warn(f"error: {error}")
        sys.exit(2)
    except OSError as error:
        if error.filename is None:
            raise
        warn(f"error: {error.filename}: {error.strerror}")
        sys.exit(2)
