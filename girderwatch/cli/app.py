"""The ``girderwatch`` command."""

import errno
import importlib
import io
import os
import pkgutil
import sqlite3
import sys
from importlib.metadata import version
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from girderwatch.cli import commands
from girderwatch.cli.output import print_json_error, warn
from ingest.errors import InputError

_UNWRITABLE_DATABASE = (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_FULL)


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        """Typer would end on Ctrl-C without a word, and on a wrong option without the promised JSON."""
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            _explain("interrupted before it had finished")
            raise
        except Exception as error:
            # The class of usage errors is private in some versions of Typer.
            if hasattr(error, "format_message") and "--json" in sys.argv:
                print_json_error(error.format_message())
            raise


def _explain(cause: str) -> None:
    warn(f"error: {cause}")
    if "--json" in sys.argv:
        print_json_error(cause)


def _cause_outside(error: Exception) -> str | None:
    """What the user can mend. None for a fault of the program, which keeps its traceback."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, OSError) and error.filename is not None:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return f"cannot write: {error.strerror}"
    if getattr(error, "sqlite_errorcode", 0) & 0xFF in _UNWRITABLE_DATABASE:
        return f"the data folder cannot be used: {error}; check its permissions and free space"
    return None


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
        cls=_Commands,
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
    except KeyboardInterrupt:  # before a command has begun
        sys.exit(130)
    except Exception as error:
        if (cause := _cause_outside(error)) is None:
            raise
        _explain(cause)
        sys.exit(2)
