"""The README's example: its picture and its table."""

import json
from argparse import Namespace

import qlnc_cirq as qlnc
from suites.common import PICTURES, ROOT


def run(options: Namespace) -> dict[str, str]:
    task = json.loads((ROOT / "examples" / "willow_crossing_pairs.json").read_text())
    comparison = qlnc.compare(task["device"], task["groups"])
    comparison["auto"].result.draw().save(PICTURES / "willow.png")
    return {"example": f"```text\n{comparison}\n```"}
