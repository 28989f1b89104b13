"""Proves that a routed circuit is its input, from the two circuits alone."""

from collections.abc import Mapping
from itertools import chain

import cirq

from qlnc_cirq._collector import collector_paused
from qlnc_cirq._devices.loading import DeviceLike, load_device
from qlnc_cirq._errors import QLNCError, brief
from qlnc_cirq._formalism.folding import unfolded
from qlnc_cirq._formalism.verdict import Verdict
from qlnc_cirq._proof.arguments import ChecksLike, listed_checks
from qlnc_cirq._proof.claim import Claim, cannot_judge
from qlnc_cirq._proof.couplers import misfit
from qlnc_cirq._proof.equality import judge

_QubitMap = Mapping[cirq.Qid, cirq.Qid]


def verify_route(
    circuit: cirq.AbstractCircuit,
    routed_circuit: cirq.AbstractCircuit,
    initial_mapping: _QubitMap,
    final_mapping: _QubitMap,
    device: DeviceLike | None = None,
    *,
    checks: ChecksLike = (),
) -> Verdict:
    """Checks that a routed circuit has its input's channel, for all outcomes and any symbols.

    The records of the input's keys count, and so does the state after them. Any other key is the
    router's own. The circuit may come from any router.

    >>> a, b, c = cirq.LineQubit.range(3)
    >>> circuit = cirq.Circuit(cirq.CZ(a, c) ** 0.3)
    >>> routed = cirq.Circuit(cirq.SWAP(a, b), cirq.CZ(b, c) ** 0.3)
    >>> verify_route(circuit, routed, {a: a, c: c}, {a: b, c: c}).ok
    True
    >>> verify_route(circuit, routed, {a: a, c: c}, {a: a, c: c}).ok
    False

    Args:
        circuit: The input.
        routed_circuit: What the router made of it.
        initial_mapping: The device qubit on which each of the input's qubits starts. It may name
            further qubits, whose data must be kept. Every other device qubit starts in 0.
        final_mapping: The device qubit on which each of those ends.
        device: If given, every qubit must be on it and every two-qubit gate on a coupler.
        checks: Sets of keys whose parity must be even, whatever the outcomes.

    Returns:
        A verdict that is truthy when the route is proved. Otherwise it names what is at fault, or
        has `decided` False and names what the proof could not follow.
    """
    for name, value in (("circuit", circuit), ("routed_circuit", routed_circuit)):
        if not isinstance(value, cirq.AbstractCircuit):
            raise QLNCError(f"{name} must be a cirq.Circuit, not {brief(value)}.")
    _check_mappings(circuit, initial_mapping, final_mapping)
    parities, routed = listed_checks(checks), unfolded(routed_circuit)
    # Each object once, since a long circuit repeats the same few.
    operations = {id(op): op for moment in routed for op in moment.operations}.values()
    if device is not None:
        loaded = load_device(device)
        for qubit in (*initial_mapping.values(), *final_mapping.values()):
            if qubit not in loaded.graph:
                return Verdict(False, f"A mapping uses {qubit}, which is not on {loaded.name}.")
        if (fault := misfit(operations, loaded)) is not None:
            return Verdict(False, fault)
    qubits = chain(initial_mapping, initial_mapping.values(), *(op.qubits for op in operations))
    if (qudit := next((q for q in qubits if q.dimension != 2), None)) is not None:
        return cannot_judge(f"Cannot judge a route of qudits, such as {qudit}.")
    with collector_paused():
        return judge(Claim(unfolded(circuit), routed, initial_mapping, final_mapping, parities))


def _check_mappings(circuit: cirq.AbstractCircuit, start: _QubitMap, end: _QubitMap) -> None:
    for name, mapping in (("initial_mapping", start), ("final_mapping", end)):
        if not isinstance(mapping, Mapping) or not all(
            isinstance(qubit, cirq.Qid) for pair in mapping.items() for qubit in pair
        ):
            raise QLNCError(
                f"{name} must be a dict from the circuit's qubits to the device's, "
                f"not {brief(mapping)}."
            )
        if len(set(mapping.values())) < len(mapping):
            raise QLNCError(f"{name} puts two qubits on one device qubit. Give each its own.")
    qubits = {id(q): q for moment in circuit for op in moment.operations for q in op.qubits}
    if missing := set(qubits.values()) - start.keys():
        raise QLNCError(f"initial_mapping lacks {min(missing)}. Map every qubit of the circuit.")
    if odd := start.keys() ^ end.keys():
        raise QLNCError(
            f"Only one of the mappings has {min(odd)}. Both take the circuit's qubits to the "
            "device's: from RouteCQC, pass {q: swap_map[site] for q, site in initial.items()}."
        )
