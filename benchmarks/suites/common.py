"""Paths, tasks, timing and tables that the suites share."""

import json
import os
import platform
import time
from collections.abc import Callable, Iterable, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
PICTURES = ROOT / "docs" / "pictures"


def tasks() -> list[dict[str, Any]]:
    return json.loads((ROOT / "benchmarks" / "tasks.json").read_text())


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The least of so many runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [headings, ["---", *["---:"] * (len(headings) - 1)], *rows]
    return "\n".join(
        f"| {' | '.join('-' if c is None else str(c) for c in line)} |" for line in lines
    )


def machine() -> str:
    names = ("cirq-core", "numba", "ortools", "stim", "qiskit")
    libraries = ", ".join(f"{name} {version(name)}" for name in names)
    return (
        f"Measured on {os.cpu_count()} {platform.machine()} cores, with Python "
        f"{platform.python_version()}, {libraries}."
    )
