"""How the time to read a file grows with its size."""

import json
import tempfile
from argparse import Namespace
from contextlib import suppress
from functools import partial
from importlib import import_module
from pathlib import Path

import qlnc_cirq as qlnc
from qlnc_cirq._files.circuits import read_circuit
from suites.common import seconds, table
from suites.long_circuits import random_program

_SIZES = (8_000, 80_000)
_PARSED = 2_000  # gates; the slowest parser takes seconds
_PARSERS = {
    "Ours": ("qlnc_cirq._files.circuits", "parse_circuit"),
    "Cirq's importer": ("cirq.contrib.qasm_import", "circuit_from_qasm"),
    "`openqasm3`": ("openqasm3", "parse"),
}


def run(options: Namespace) -> dict[str, str]:
    kinds = {
        "Edge list": (qlnc.load_device, lambda n: "".join(f"{i},{i + 1}\n" for i in range(n))),
        "Device JSON": (
            qlnc.load_device,
            lambda n: json.dumps({"couplers": [[i, i + 1] for i in range(n)]}),
        ),
        "OpenQASM": (read_circuit, random_program),
        "Stim": (read_circuit, lambda n: "".join(f"CX {i % 99} 99\nH 99\n" for i in range(n // 2))),
    }
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, (reader, content) in kinds.items():
            times = []
            for size in _SIZES:
                (path := Path(folder, "file")).write_text(content(size))
                times.append(seconds(partial(reader, path)))
            rows.append([name, *(f"{time:.2f}" for time in times), f"{times[1] / times[0]:.1f}"])
    headings = ["File", *(f"{size:,} entries, s" for size in _SIZES), "Ratio"]
    return {"reading": table(headings, rows), "parsers": parsers()}


def parsers() -> str:
    """Those that are installed, on one OpenQASM 3 program."""
    text = random_program(_PARSED).replace("2.0;", "3.0;").replace("qelib1", "stdgates")
    rows = []
    for name, (module, function) in _PARSERS.items():
        with suppress(ImportError):
            parse = getattr(import_module(module), function)
            rows.append([name, f"{seconds(partial(parse, text), repeats=2):.2f}"])
    return table(["Parser", f"{_PARSED:,} gates, s"], rows)
