"""Routing a circuit beside RouteCQC and SABRE, with every router given the same input."""

import time
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import cirq
import networkx as nx

from qlnc_cirq._devices.device import Device, numbers_of
from qlnc_cirq._errors import QLNCError
from qlnc_cirq._reports.baselines.distribution import SABRE_SEEDS, import_qiskit
from qlnc_cirq._reports.tables import Table, figure
from qlnc_cirq._routing.instructions import Kind, Reader, unitary_of

Placement = Mapping[cirq.Qid, cirq.Qid]


class Routed(NamedTuple):
    name: str
    circuit: cirq.Circuit | None
    compile_time: float | None
    note: str = ""

    def record(self) -> dict[str, object]:
        counts: list[int | None] = [None] * 3
        if self.circuit is not None:
            operations = list(self.circuit.all_operations())
            measured = [op for op in operations if isinstance(op.gate, cirq.MeasurementGate)]
            pairs = sum(len(op.qubits) == 2 for op in operations) - sum(
                len(m.qubits) == 2 for m in measured
            )
            counts = [len(self.circuit), pairs, len(measured)]
        figures = dict(zip(("moments", "two_qubit_gates", "measurements"), counts, strict=True))
        return {"name": self.name, **figures, "compile_time": self.compile_time, "note": self.note}


def to_cnots(circuit: cirq.AbstractCircuit) -> cirq.Circuit:
    """The circuit as one-qubit operations and CNOTs, where it can be, so that depths compare."""
    reader = Reader(dict.fromkeys(circuit.all_qubits(), 0), (), deep=True)

    def lowered(operation: cirq.Operation) -> Iterator[cirq.Operation]:
        for instruction in reader.read(operation):
            whole = instruction.operation
            bare, pieces = whole.without_classical_controls().untagged, None
            stays = bare.gate == cirq.CNOT or isinstance(
                bare.gate, cirq.WaitGate | cirq.IdentityGate
            )
            if instruction.kind is not Kind.FREE and not stays and cirq.has_unitary(bare):
                pieces = _in_cnots(bare)
            conditions = sorted(whole.classical_controls, key=str)
            yield from (
                [whole]
                if pieces is None
                else (
                    piece.with_classical_controls(*conditions).with_tags(*whole.tags)
                    for piece in pieces
                )
            )

    return cirq.Circuit(
        piece for operation in circuit.all_operations() for piece in lowered(operation)
    )


def _in_cnots(operation: cirq.Operation) -> list[cirq.Operation]:
    gate, (a, b) = operation.gate, operation.qubits
    if gate == cirq.SWAP:
        return [cirq.CNOT(a, b), cirq.CNOT(b, a), cirq.CNOT(a, b)]
    if gate == cirq.CZ:
        return [cirq.H(b), cirq.CNOT(a, b), cirq.H(b)]
    with_cz = cirq.two_qubit_matrix_to_cz_operations(
        a, b, unitary_of(operation), allow_partial_czs=False
    )
    pieces = [
        p for op in with_cz for p in (_in_cnots(cirq.CZ(a, b)) if len(op.qubits) == 2 else [op])
    ]
    merged = cirq.merge_single_qubit_gates_to_phxz(cirq.Circuit(pieces))
    return [*merged.all_operations(), *cirq.I.on_each(sorted({a, b} - merged.all_qubits()))]


def timed(name: str, route: Callable[[], cirq.Circuit]) -> Routed:
    start = time.perf_counter()
    return Routed(name, route(), time.perf_counter() - start)


def route_cqc(circuit: cirq.Circuit, device: Device, placement: Placement | None = None) -> Routed:
    if any(cirq.control_keys(operation) for operation in circuit.all_operations()):
        return Routed(
            "route_cqc", None, None, "Skipped: it can move a control before its measurement."
        )
    mapper = None
    if placement is not None:  # it needs a qubit on every site
        spare = sorted(set(device.qubits) - set(placement.values()))
        fillers: Placement = {cirq.NamedQubit(f"idle {site}"): site for site in spare}
        mapper = cirq.HardCodedInitialMapper({**placement, **fillers})
    router = cirq.RouteCQC(nx.Graph(device.graph))
    try:
        return timed("route_cqc", lambda: to_cnots(router(circuit, initial_mapper=mapper)))
    except (ValueError, IndexError, KeyError, nx.NetworkXException) as error:
        return Routed("route_cqc", None, None, f"It failed: {error}")


def sabre(
    circuit: cirq.Circuit, device: Device, seed: int, placement: Placement | None = None
) -> Routed:
    """The shallowest of eight seeds, with SABRE's own layout unless a placement is given."""
    try:
        import_qiskit()
    except QLNCError as error:
        return Routed("sabre", None, None, str(error))
    from qiskit.transpiler import TranspilerError

    def shallowest() -> cirq.Circuit:
        seeds = range(seed * SABRE_SEEDS, (seed + 1) * SABRE_SEEDS)
        return min((_sabre_once(circuit, device, s, placement) for s in seeds), key=len)

    try:
        return timed("sabre", shallowest)
    except TranspilerError as error:
        return Routed("sabre", None, None, f"It failed: {error}")


def _sabre_once(
    circuit: cirq.Circuit, device: Device, seed: int, placement: Placement | None
) -> cirq.Circuit:
    """Qiskit routes stand-ins that keep each operation's qubits and keys, and we put them back."""
    from qiskit import QuantumCircuit
    from qiskit.circuit import Barrier, Instruction
    from qiskit.transpiler import CouplingMap, PassManager
    from qiskit.transpiler.passes import SabreLayout, SabreSwap

    site = numbers_of(device)
    wire = {
        q: n if placement is None else site[placement[q]]
        for n, q in enumerate(sorted(circuit.all_qubits()))
    }
    operations = [operation for operation in circuit.all_operations() if operation.qubits]
    keys = [sorted(map(str, cirq.measurement_keys_touched(operation))) for operation in operations]
    bit = {key: number for number, key in enumerate(sorted(set().union(*keys)))}
    stand_ins = QuantumCircuit(len(wire if placement is None else site), len(bit))
    for number, (operation, touched) in enumerate(zip(operations, keys, strict=True)):
        width = len(operation.qubits)
        stand_in = Instruction("operation", width, len(touched), [], label=str(number))
        if width > 2:  # a wide measurement needs no coupler
            stand_in, touched = Barrier(width, label=str(number)), []
        stand_ins.append(
            stand_in, [wire[q] for q in operation.qubits], [bit[key] for key in touched]
        )
    couplers = CouplingMap([(site[a], site[b]) for a, b in device.graph.to_directed().edges])
    if placement is None:
        router = SabreLayout(
            couplers, seed=seed, swap_trials=SABRE_SEEDS, layout_trials=SABRE_SEEDS
        )
    else:
        router = SabreSwap(couplers, "decay", seed=seed, trials=SABRE_SEEDS)
    routed, restored = PassManager(router).run(stand_ins), []
    for gate in routed.data:
        qubits = [device.qubits[routed.find_bit(qubit).index] for qubit in gate.qubits]
        if gate.name == "swap":
            restored += _in_cnots(cirq.SWAP(*qubits))
        else:
            restored.append(operations[int(gate.label)].with_qubits(*qubits))
    return cirq.Circuit(restored)


def table_of_routes(title: str, rows: list[Routed]) -> Table:
    headings = ["Router", "Moments", "Two-qubit gates", "Measurements", "Compile, s"]
    records = [row.record() for row in rows]
    keys = ("moments", "two_qubit_gates", "measurements", "compile_time")
    cells = [[str(r["name"]), *(figure(key, r[key]) for key in keys)] for r in records]  # type: ignore[arg-type]
    notes = [f"{row.name}: {row.note}" for row in rows if row.note]
    return Table(
        title, headings, cells, [*notes, "Each router got the same one-qubit gates and CNOTs."]
    )
