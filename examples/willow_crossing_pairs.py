"""Six Bell pairs whose paths cross on Willow, in seven moments."""

import json
from pathlib import Path

import qlnc_cirq as qlnc

task = json.loads(Path(__file__).with_suffix(".json").read_text())
comparison = qlnc.compare(task["device"], task["groups"])
print(comparison)

result = comparison["auto"].result
print(result.lower_bound)
print(qlnc.verify(result.circuit, result.groups, result.device))
assert (result.cost.moments, result.cost.measurement_rounds) == (7, 1)
