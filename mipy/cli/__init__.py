"""The ``mipy`` command."""

import os
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated, Any, NoReturn

import typer

from mipy._version import __version__
from mipy.cli.commands import analyse, climate, compare, data, demo, export, impute, record, report
from mipy.errors import MipyError

_INTERRUPTED = 130

app = typer.Typer(
    help="Multiple imputation: read a file, impute it, fit a model and pool the fits.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (
    demo.demo,
    data.describe,
    compare.compare,
    impute.impute,
    analyse.fit,
    report.report,
    export.export,
    data.methods,
):
    app.command()(_command)
app.add_typer(record.app, name="record")
app.add_typer(climate.app, name="climate")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"mipy {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Holds the options that belong to no command."""


def _show_warning(message: Any, *details: Any, **more: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


def _fail(message: object) -> NoReturn:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(1)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command; a mistake ends in one message and a non-zero exit."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            app(arguments, prog_name="mipy")
        except SystemExit as stop:
            if stop.code != _INTERRUPTED:
                raise
            # Temporary files are gone by now, and an ordinary exit would wait for running threads.
            print("interrupted", file=sys.stderr, flush=True)
            sys.stdout.flush()
            os._exit(_INTERRUPTED)
        except (MipyError, OSError) as error:
            _fail(error)
        except MemoryError:
            _fail("Out of memory. Use fewer variables, imputations or workers.")
