"""The entry point, which turns a warning into one line, and an error into one with an exit code."""

import inspect
import io
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

from qlnc_cirq._cli import entangling, inspecting, routing
from qlnc_cirq._errors import NoCodeError, QLNCError, SearchTimeoutError
from qlnc_cirq._files.text import printable

_EXIT_CODES = {NoCodeError: 3, SearchTimeoutError: 4}
_BAD_INPUT = 2

_app = typer.Typer(
    help="Long-range entanglement on quantum chips, in constant depth.",
    epilog="Exit codes: 1 a wrong circuit, 2 bad input, 3 no answer exists, 4 out of time, "
    "5 cannot judge, 130 interrupted.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _command in (
    entangling.distribute,
    entangling.compare,
    inspecting.verify,
    routing.route,
    entangling.sweep,
    inspecting.devices,
):
    # Given in full, a summary wraps. Left to Typer, it is cut at the end of the line.
    _app.command(short_help=inspect.cleandoc(_command.__doc__ or "").split("\n\n")[0])(_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"qlnc {version('qlnc-cirq')}")
        raise typer.Exit


@_app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    pass


def _show_warning(message: Warning | str, *source: object, **details: object) -> None:
    print(f"Warning: {printable(str(message))}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a legacy code page lacks some symbols
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            _app(arguments, prog_name="qlnc")
    except QLNCError as error:
        message = str(error).replace("detect_errors=True", "--detect-errors")
        print(f"Error: {printable(message)}", file=sys.stderr)
        sys.exit(_EXIT_CODES.get(type(error), _BAD_INPUT))
