"""What commands print and write."""

import json
import sys
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from qlnc_cirq._errors import QLNCError
from qlnc_cirq._files.progress import watching_files
from qlnc_cirq._files.text import printable
from qlnc_cirq._files.writing import check_writable

_QUIET_SECONDS = 3.0
# Each asks one command for a special content, and to the others looks like a plain suffix.
_SPECIAL_SUFFIXES = (".native.json", ".route.json", ".noisy.stim", ".steps.svg", ".steps.png")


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
        for special in _SPECIAL_SUFFIXES:
            if path.name.lower().endswith(special) and special not in fitting:
                warnings.warn(
                    f"This command has no {special} format, so {path} gets what any "
                    f"{path.suffix} file would.",
                    stacklevel=1,
                )
    return files


def write_all(files: Iterable[tuple[Path, str]], write: Callable[[Path, str], None]) -> str:
    """Returns what went wrong. A format that cannot hold the circuit loses no other file."""
    failures = []
    for path, suffix in files:
        try:
            write(path, suffix)
        except QLNCError as error:
            failures.append(f"{path} was not written. {error}")
    return " ".join(failures)


def as_json(value: object) -> str:
    return json.dumps(value, indent=2) + "\n"


def print_fields(fields: Mapping[str, object]) -> None:
    width = max(map(len, fields))
    for name, value in fields.items():
        print(printable(f"{name:{width}}  {value}"))


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """Shows each line that it is given, and how far files have been read.

    Time spent on a file within it counts against the limit of a search within it.
    """
    with (_spinner if sys.stderr.isatty() else _log)() as show:

        def report(line: str) -> None:
            show(printable(line))

        with watching_files(report):
            yield report


@contextmanager
def _spinner() -> Iterator[Callable[[str], None]]:
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status("Starting") as status:
        yield lambda line: status.update(Text(line))


@contextmanager
def _log() -> Iterator[Callable[[str], None]]:
    """Every few seconds, the latest line if it is new. So a quick job prints none."""
    latest, finished = deque([""], maxlen=1), threading.Event()

    def report_latest() -> None:
        shown = ""
        while not finished.wait(_QUIET_SECONDS):
            if (line := latest[0]) != shown:
                print(f"... {(shown := line)}", file=sys.stderr)

    threading.Thread(target=report_latest, daemon=True).start()
    try:
        yield latest.append
    finally:
        finished.set()
