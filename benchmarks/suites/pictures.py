"""The README's example, with its picture and its table, and the tutorial's picture of a route."""

import json
import runpy
from argparse import Namespace
from contextlib import chdir

import qlnc_cirq as qlnc
from suites.common import PICTURES, ROOT


def run(options: Namespace) -> dict[str, str]:
    with chdir(PICTURES):  # the example saves its picture where it runs
        runpy.run_path(str(ROOT / "examples" / "syndrome_round.py"))
    task = json.loads((ROOT / "examples" / "willow_crossing_pairs.json").read_text())
    qlnc.distribute(task["device"], task["groups"])  # so that no row's time includes loading Numba
    comparison = qlnc.compare(task["device"], task["groups"])
    comparison["auto"].result.draw().save(PICTURES / "willow.png")
    return {"example": f"```text\n{comparison}\n```"}
