"""Time and memory to route a long circuit under a time limit, and what a first call costs."""

import json
import os
import random
import subprocess
import sys
import tempfile
import time
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from suites.common import table

_QUBITS, _TIME_LIMIT = 30, 2.0
_SHORT = 200  # gates, for the first call


def run(options: Namespace) -> dict[str, str]:
    return long_circuits((5_000, 10_000, 20_000, 50_000)) | more_time(2_000)


def more_time(gates: int) -> dict[str, str]:
    """What a second worker and a longer limit buy."""
    import qlnc_cirq as qlnc
    from qlnc_cirq._files.circuits import parse_circuit
    from suites.routers import warm_up

    willow, circuit, rows = (
        qlnc.load_device("willow_pink"),
        parse_circuit(random_program(gates)),
        [],
    )
    warm_up(willow)
    for limit, workers in ((1, 2), (8, 1), (8, 2), (64, 2)):
        routed = qlnc.route(circuit, willow, time_limit=limit, workers=workers)
        rows.append([limit, workers, f"{routed.compile_time:.1f}", routed.depth])
    headings = [f"`time_limit`, for {gates:,} gates", "Workers", "Seconds", "Depth"]
    return {"more time": table(headings, rows)}


def long_circuits(sizes: Sequence[int]) -> dict[str, str]:
    with tempfile.TemporaryDirectory() as cache:
        cold, warm = (_in_a_new_process(_SHORT, cache)["route"] for _ in range(2))
        runs = [_in_a_new_process(size, cache) for size in sizes]
    rows = [
        [
            f"{size:,}",
            f"{it['read']:.1f}",
            f"{it['route']:.1f}",
            f"{it['megabytes']:,.0f}",
            it["depth"],
            "yes" if it["proved"] else "no",
        ]
        for size, it in zip(sizes, runs, strict=True)
    ]
    first = (
        f"The first `route` after an install compiles its inner loops with Numba: {_SHORT} gates "
        f"take {cold:.1f} s, and {warm:.1f} s in each later process."
    )
    headings = ["Gates", "Reading, s", "Routing and proof, s", "Peak memory, MB", "Depth", "Proved"]
    return {"long circuits": f"{table(headings, rows)}\n\n{first}"}


def random_program(gates: int) -> str:
    """OpenQASM: CNOTs on random pairs, in turn with rotations by random angles."""
    chooser = random.Random(gates)
    lines = ["OPENQASM 2.0;", 'include "qelib1.inc";', f"qreg q[{_QUBITS}];"]
    for _ in range(gates // 2):
        a, b, c = chooser.sample(range(_QUBITS), 3)
        lines += [f"cx q[{a}],q[{b}];", f"r{chooser.choice('xyz')}({chooser.random()}) q[{c}];"]
    return "\n".join(lines)


def _in_a_new_process(gates: int, numba_cache: str) -> dict[str, Any]:
    done = subprocess.run(
        [sys.executable, "-m", "suites.long_circuits", str(gates)],
        cwd=Path(__file__).parents[1],
        env=os.environ | {"NUMBA_CACHE_DIR": numba_cache},
        stdout=subprocess.PIPE,
        check=True,
    )
    return json.loads(done.stdout)


def _measured(gates: int) -> dict[str, Any]:
    import resource

    import qlnc_cirq as qlnc
    from qlnc_cirq._files.circuits import parse_circuit

    willow, text, route = qlnc.load_device("willow_pink"), random_program(gates), qlnc.route
    start = time.perf_counter()
    circuit, read = parse_circuit(text), time.perf_counter()
    routed, end = route(circuit, willow, time_limit=_TIME_LIMIT), time.perf_counter()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss  # bytes on macOS, and else KiB
    return {
        "read": read - start,
        "route": end - read,
        "megabytes": peak * (1 if sys.platform == "darwin" else 1024) / 1e6,
        "depth": f"{routed.depth:,}",
        "proved": bool(routed.verdict),
    }


if __name__ == "__main__":
    print(json.dumps(_measured(int(sys.argv[1]))))
