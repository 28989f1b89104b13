"""Time and memory against chip size, with each run in a process of its own."""

import os
import resource
import subprocess
import sys
import tempfile
from argparse import Namespace
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from statistics import median

import qlnc_cirq as qlnc
from suites.common import table

_CASES = (
    ("willow_pink", 6, 5),
    ("grid:32x33", 6, 5),
    ("grid:32x33", 60, 2),
    ("grid:32x32", 16, 10),
    ("grid:64x64", 16, 10),
    ("grid:128x128", 16, 2),
)


def measure(name: str, pairs: int, seed: int) -> tuple[int, int, float, float]:
    device = qlnc.load_device(name)
    result = qlnc.distribute(device, qlnc.random_groups(device, pairs, seed=seed))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
    return len(device.qubits), len(result.circuit), result.compile_time, megabytes


def loading_seconds() -> list[float]:
    """What the first search in a process spends on Numba: with no cache, and then with one."""
    program = (
        "import time; from qlnc_cirq._search.strands.running import load_kernels;"
        "start = time.perf_counter(); load_kernels(); print(time.perf_counter() - start)"
    )
    with tempfile.TemporaryDirectory() as cache:
        command, settings = [sys.executable, "-c", program], os.environ | {"NUMBA_CACHE_DIR": cache}
        return [float(subprocess.check_output(command, env=settings)) for _ in range(2)]


def run(options: Namespace) -> dict[str, str]:
    rows, by_case = [], {}
    # A fork server is small, so that a child's peak is its own and not this process's.
    with ProcessPoolExecutor(1, get_context("forkserver"), max_tasks_per_child=1) as pool:
        for name, pairs, seeds in _CASES:
            runs = [pool.submit(measure, name, pairs, seed).result() for seed in range(seeds)]
            sizes, depths, times, peaks = by_case[name] = list(zip(*runs, strict=True))
            span = "–".join(map(str, sorted({min(depths), max(depths)})))
            figures = [f"{median(times):.1f}", f"{max(times):.1f}", f"{max(peaks):.0f}"]
            rows.append([name, f"{sizes[0]:,}", pairs, seeds, span, *figures])
    headings = ["Device", "Qubits", "Pairs", "Tasks", "Moments", "Median s", "Worst s", "Peak MB"]
    _, depths, times, _ = by_case["grid:64x64"]
    first, later = loading_seconds()
    return {
        "scaling": table(headings, rows),
        "first call": (
            f"The first strand search after an install spends {first:.1f} s compiling. In each "
            f"later process, the first spends {later:.1f} s loading."
        ),
        "scaling headline": (
            f"- Sixteen random pairs on 4,096 qubits take at most {max(depths)} moments, and "
            f"compile in {max(times):.1f} s at worst."
        ),
    }
