"""How the time to read a file grows with its size."""

import json
import tempfile
from argparse import Namespace
from functools import partial
from pathlib import Path

import qlnc_cirq as qlnc
from qlnc_cirq._files.circuits import read_circuit
from suites.common import seconds, table
from suites.long_circuits import random_program

_SIZES = (8_000, 80_000)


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
    return {"reading": table(["File", *(f"{size:,} entries, s" for size in _SIZES), "Ratio"], rows)}
