"""What commands print and write."""

import json
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from qlnc_cirq._errors import QLNCError
from qlnc_cirq._files.text import printable
from qlnc_cirq._files.writing import check_writable

_QUIET_SECONDS = 3.0


def planned(paths: Iterable[Path] | None, suffixes: Sequence[str]) -> list[tuple[Path, str]]:
    """Each output with the longest of the suffixes that it has, checked before the work starts."""
    files = []
    for path in paths or ():
        check_writable(path)
        fitting = [suffix for suffix in suffixes if path.name.lower().endswith(suffix)]
        if not fitting:
            raise QLNCError(
                f"Cannot tell what to write to {path}. End its name in {', '.join(suffixes)}."
            )
        files.append((path, max(fitting, key=len)))
    return files


def as_json(value: object) -> str:
    return json.dumps(value, indent=2) + "\n"


def print_fields(fields: Mapping[str, object]) -> None:
    width = max(map(len, fields))
    for name, value in fields.items():
        print(printable(f"{name:{width}}  {value}"))


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """A spinner on a terminal. Elsewhere, lines on standard error once a search runs long."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.text import Text

        with Console(stderr=True).status("Starting") as status:
            yield lambda line: status.update(Text(line))
        return
    lines, finished = ["Starting"], threading.Event()

    def report_latest() -> None:
        while not finished.wait(_QUIET_SECONDS):
            print(f"... {lines[-1]}", file=sys.stderr)

    threading.Thread(target=report_latest, daemon=True).start()
    try:
        yield lines.append
    finally:
        finished.set()
