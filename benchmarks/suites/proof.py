"""How long the proof of a route takes, beside the routing, and how it judges mutants."""

import gc
import random
import time
from argparse import Namespace
from collections import Counter

import cirq

import qlnc_cirq as qlnc
from qlnc_cirq._files.circuits import parse_circuit
from suites.common import table
from suites.long_circuits import random_program
from suites.workloads import workloads

_CHIP = "willow_pink"
_SIZES = (5_000, 50_000)
_MUTANTS = 2  # of each route; one that cannot be judged takes seconds


def run(options: Namespace) -> dict[str, str]:
    device, chooser = qlnc.load_device(_CHIP), random.Random(0)
    routes = [qlnc.route(circuit, device, time_limit=2) for circuit in workloads().values()]
    groups = {f"{len(routes)} workloads": routes}
    for size in _SIZES:
        circuit = parse_circuit(random_program(size))
        groups[f"{size:,} gates"] = [qlnc.route(circuit, device, time_limit=1)]
    rows = []
    for name, group in groups.items():
        proofs = [_timed(routed, routed.circuit) for routed in group]
        operations = sum(len(moment) for routed in group for moment in routed.circuit)
        total, proved = sum(seconds for _, seconds in proofs), sum(v.ok for v, _ in proofs)
        routing = sum(routed.compile_time for routed in group)
        figures = f"{total:.2f}", f"{1e6 * total / operations:.0f}", f"{routing:.1f}"
        rows.append([name, f"{proved} of {len(group)}", f"{operations:,}", *figures])
    headings = ["Circuits", "Proved", "Operations", "Proof, s", "µs each", "All of `route`, s"]
    verdicts = [_timed(r, _mutant(r.circuit, chooser))[0] for r in routes for _ in range(_MUTANTS)]
    answers = Counter((verdict.ok, verdict.decided) for verdict in verdicts)
    mutants = (
        f"Of {len(verdicts)} mutants of the workloads' routes, {answers[False, True]} are wrong, "
        f"{answers[True, True]} proved, and {answers[False, False]} cannot be judged."
    )
    return {"proof": f"{table(headings, rows)}\n\n{mutants}"}


def _timed(routed: qlnc.Routed, circuit: cirq.Circuit) -> tuple[qlnc.Verdict, float]:
    gc.collect()  # or the long routes' garbage is charged to a short proof
    start = time.process_time()
    mappings = routed.initial_mapping, routed.final_mapping
    verdict = qlnc.verify_route(routed.original, circuit, *mappings, routed.device)
    return verdict, time.process_time() - start


def _mutant(circuit: cirq.Circuit, chooser: random.Random) -> cirq.Circuit:
    operations = list(circuit.all_operations())
    del operations[chooser.randrange(len(operations))]
    return cirq.Circuit(operations)
