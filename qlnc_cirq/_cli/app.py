"""The entry point, which turns errors into one line and an exit code."""

import io
import sys
from collections.abc import Sequence

import typer

from qlnc_cirq._cli import entangling, inspecting, routing
from qlnc_cirq._errors import NoCodeError, QLNCError, SearchTimeoutError
from qlnc_cirq._files.text import printable

_EXIT_CODES = {NoCodeError: 3, SearchTimeoutError: 4}
_BAD_INPUT = 2

_app = typer.Typer(
    help="Long-range entanglement on quantum chips, in constant depth.",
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
    _app.command()(_command)


def main(arguments: Sequence[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a legacy code page lacks some symbols
    try:
        _app(arguments, prog_name="qlnc")
    except QLNCError as error:
        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(_EXIT_CODES.get(type(error), _BAD_INPUT))
