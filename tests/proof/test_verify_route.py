import math

import cirq
import networkx as nx
import numpy as np
import pytest
import sympy
from route_oracles import SYMBOL, is_route, mutant, random_circuit, resynthesised, route_by_hand

import qlnc_cirq as qlnc
from qlnc_cirq._files.barriers import barrier, is_barrier
from qlnc_cirq._formalism.folding import Fold, fold_tag
from qlnc_cirq._proof.matching.fronts import Fronts

A, B, C, D = LINE = cirq.LineQubit.range(4)


def answer(original, routed, final=(), **options):
    """True, False or None, for circuits whose qubits start where they are."""
    circuit = cirq.Circuit(original)
    start = {qubit: qubit for qubit in circuit.all_qubits()}
    verdict = qlnc.verify_route(
        circuit, cirq.Circuit(routed), start, start | dict(final), **options
    )
    assert verdict.decided or not verdict
    return verdict.ok if verdict.decided else None


@pytest.mark.parametrize("seed", range(10))
def test_agrees_with_a_state_vector_on_routes_and_their_mutants(seed):
    circuit = random_circuit(seed, dynamic=seed % 2 == 0, length=9)
    routed, initial, final = route_by_hand(circuit, seed)
    routed = resynthesised(routed) if seed % 3 == 0 else routed
    assert qlnc.verify_route(circuit, routed, initial, final)
    for number in range(4):
        changed, end = mutant(routed, final, 100 * seed + number)
        verdict = qlnc.verify_route(circuit, changed, initial, end)
        assert verdict.decided
        assert verdict.ok == is_route(circuit, changed, initial, end)


@pytest.mark.parametrize("is_measured", [False, True])
def test_judges_routes_too_wide_for_a_state_vector(is_measured):
    circuit = random_circuit(1, width=40, length=120, dynamic=False)
    if is_measured:
        circuit += cirq.measure(sorted(circuit.all_qubits()), key="all")
    routed, initial, final = route_by_hand(circuit, 1)
    assert qlnc.verify_route(circuit, routed, initial, final)
    operations = list(routed.all_operations())
    corrections = [op for op in operations if op.classical_controls]
    rotations = [op for op in operations if type(op.gate) is cirq.YPowGate]
    for unwanted in (corrections[1], rotations[0]):
        broken = cirq.Circuit(op for op in operations if op is not unwanted)
        verdict = qlnc.verify_route(circuit, broken, initial, final)
        assert (verdict.ok, verdict.decided) == (False, True)


def test_follows_resynthesis_before_and_after_routing():
    circuit = random_circuit(3, width=20, length=60, dynamic=False)
    routed, initial, final = route_by_hand(resynthesised(circuit), 3)
    assert qlnc.verify_route(circuit, resynthesised(routed), initial, final)


def cqc_verdict(circuit, graph, **options):
    routed, initial, swaps = cirq.RouteCQC(graph).route_circuit(circuit, **options)
    final = {qubit: swaps[site] for qubit, site in initial.items()}
    return qlnc.verify_route(circuit, routed, initial, final, graph)


def test_judges_route_cqc_and_catches_its_misordered_control():
    graph = nx.path_graph(LINE)
    assert cqc_verdict(cirq.testing.random_circuit(LINE, 20, 0.9, random_state=0), graph)
    circuit = cirq.Circuit(
        cirq.X(A), cirq.CNOT(A, B), cirq.measure(B, key="a"), cirq.X(C).with_classical_controls("a")
    )
    verdict = cqc_verdict(circuit, graph)
    assert (verdict.ok, verdict.decided) == (False, True)
    assert "no earlier measurement" in verdict.reason


def test_judges_qiskit_at_level_3():
    qiskit = pytest.importorskip("qiskit")
    from cirq.contrib.qasm_import import circuit_from_qasm

    circuit = random_circuit(5, width=8, length=50, dynamic=False)
    order = sorted(circuit.all_qubits())
    theirs = qiskit.transpile(
        qiskit.QuantumCircuit.from_qasm_str(circuit.to_qasm(precision=15)),
        coupling_map=qiskit.transpiler.CouplingMap.from_grid(4, 4),
        basis_gates=["cz", "rz", "sx", "x"],
        optimization_level=3,
        seed_transpiler=0,
    )
    routed, layout = circuit_from_qasm(qiskit.qasm2.dumps(theirs)), theirs.layout
    initial, final = (
        {qubit: cirq.NamedQubit(f"q_{site}") for qubit, site in zip(order, sites, strict=True)}
        for sites in (layout.initial_index_layout(True), layout.final_index_layout())
    )
    assert qlnc.verify_route(circuit, routed, initial, final)
    assert not qlnc.verify_route(circuit, routed, initial, initial)


@pytest.mark.parametrize(
    "gate",
    [
        cirq.H**0.3,
        cirq.PhasedXZGate(x_exponent=1, z_exponent=0.2, axis_phase_exponent=0.3),
        cirq.circuits.qasm_output.QasmUGate(0.1, 0.2, 0.3),
        cirq.FSimGate(0.3, 0.4),
        cirq.ms(0.4),
        cirq.SWAP**0.3,
        cirq.CSWAP,
        cirq.CCX**0.3,
        cirq.X.controlled(3, control_values=[0, 1, 1]),
        cirq.PauliStringPhasorGate(
            cirq.DensePauliString("XYZ"), exponent_neg=0.3, exponent_pos=0.1
        ),
        cirq.PauliStringPhasorGate(cirq.DensePauliString("XI"), exponent_neg=0.3),
        cirq.DensePauliString("XY", coefficient=1j),
        cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=0)),
    ],
    ids=lambda gate: type(gate).__name__,
)
def test_reads_a_gate_as_its_matrix(gate):
    whole = gate(*LINE[: cirq.num_qubits(gate)])
    assert answer(whole, cirq.decompose(whole))
    assert answer(whole, [whole, cirq.X(A) ** 1e-3]) is False
    if len(whole.qubits) < 3:
        assert answer(whole, cirq.MatrixGate(cirq.unitary(gate))(*whole.qubits))


def test_small_angles_count_and_rounded_matrices_do_not():
    assert answer([cirq.CZ(A, B) ** 2.0**-17], [cirq.Z(A) ** 0, cirq.Z(B) ** 0]) is False
    matrix = cirq.testing.random_unitary(2, random_state=1).round(5)
    left, _, right = np.linalg.svd(matrix)
    rounded = cirq.MatrixGate(matrix, unitary_check_atol=1e-4)
    assert answer(rounded(A), cirq.PhasedXZGate.from_matrix(left @ right)(A))
    assert answer(cirq.rz(math.nan)(A), cirq.Z(A)) is None


def test_symbols_stay_symbols():
    other = sympy.Symbol("s")
    wide = (cirq.Z**SYMBOL).controlled(3)(*LINE)
    assert answer(wide, cirq.DiagonalGate([0] * 15 + [SYMBOL * math.pi])(*LINE))
    parts = [cirq.rz(SYMBOL)(A), cirq.CZ(A, B), cirq.rz(2 * other + 0.3)(A)]
    assert answer(parts, [cirq.CZ(A, B), cirq.rz(SYMBOL + 2 * other + 0.3)(A)])
    assert answer(parts, [cirq.CZ(A, B), cirq.rz(3 * SYMBOL + 0.3)(A)]) is False
    assert answer(cirq.Z(A) ** SYMBOL, cirq.Z(A) ** abs(SYMBOL)) is None
    sine, cosine = sympy.sin(SYMBOL), sympy.cos(SYMBOL)
    assert answer(cirq.Z(A), cirq.Z(A) ** (sine**2 + cosine**2)) is not False


def test_a_phase_may_be_dropped_only_where_nothing_sees_it():
    rest = [cirq.measure(A, B, key="m"), cirq.H(A), cirq.T(A), cirq.X(B) ** 0.3]
    assert answer([cirq.S(A), cirq.Z(B) ** 0.3, cirq.CZ(A, B), rest], rest)
    assert answer([cirq.X(A), rest], rest) is False
    assert answer([cirq.Y(A), cirq.reset(A), cirq.H(A)], [cirq.reset(A), cirq.H(A)])
    assert answer([cirq.reset(A), cirq.H(A)], [cirq.measure(A, key="own"), cirq.H(A)]) is False
    assert answer([cirq.H(A)], [cirq.measure(A, key="own"), cirq.H(A)]) is False


def test_records_must_be_the_users():
    measured = [cirq.X(A), cirq.measure(A, key="m")]
    assert answer(measured, [cirq.measure(A, key="m", invert_mask=(True,)), cirq.X(A)])
    assert answer(measured, [cirq.measure(A, key="m"), cirq.X(A)]) is False
    assert answer(measured, [cirq.X(A), cirq.measure(A, key="other")]) is False
    assert answer(measured, [measured, cirq.measure(A, key="m")]) is False


def test_a_condition_on_a_register_must_be_kept():
    def guarded(value, qubit):
        condition = sympy.Eq(sympy.Symbol("m"), value)
        return [cirq.measure(A, B, key="m"), cirq.H(qubit).with_classical_controls(condition)]

    assert answer(guarded(2, C), [cirq.SWAP(C, D), guarded(2, D)], {C: D})
    assert answer(guarded(2, C), guarded(3, C)) is False


def test_other_data_is_kept_and_relays_learn_nothing():
    circuit, both = cirq.Circuit(cirq.H(A)), {A: A, B: B}
    through_b = cirq.Circuit(cirq.CNOT(B, A), cirq.H(A))
    assert qlnc.verify_route(circuit, through_b, {A: A}, {A: A})
    assert not qlnc.verify_route(circuit, through_b, both, both)
    assert answer(cirq.H(A), [cirq.H(A), cirq.CNOT(A, B)]) is False
    assert answer(cirq.H(A), [cirq.H(A), cirq.H(B), cirq.T(B), cirq.CNOT(B, C)])


@pytest.mark.parametrize("hold", [barrier([A, B, C]), cirq.wait(A, C, nanos=9), cirq.I(A)], ids=str)
def test_holds_keep_their_place(hold):
    line = nx.path_graph(LINE)
    assert answer([cirq.T(A), hold, cirq.Y(A)], [cirq.T(A), hold, cirq.Y(A)], device=line)
    assert answer([cirq.T(A), hold], [cirq.T(A), cirq.wait(A, nanos=1), hold])
    assert answer([cirq.T(A), hold], [hold, cirq.T(A)]) is False
    assert answer([cirq.X(A), hold], [hold, cirq.X(A)]) is False
    assert answer([hold, cirq.X(A), hold], [hold, cirq.X(A)]) is False


@pytest.mark.parametrize("chip", ["grid:3x3", "sycamore23"])
def test_proves_native_circuits_whose_barriers_are_gone(chip):
    holds = barrier([A, B, C]), cirq.IdentityGate(2)(A, C), cirq.wait(B, nanos=9)
    gates = cirq.T(A), cirq.CNOT(A, C), cirq.CZ(A, B) ** 0.3, cirq.H(C)
    circuit = cirq.Circuit([[gates, hold] for hold in holds])
    routed = qlnc.route(circuit, chip, time_limit=60)
    assert sum(map(is_barrier, routed.circuit.all_operations())) == 1
    native, ends = routed.to_native(), (routed.initial_mapping, routed.final_mapping)
    assert qlnc.verify_route(circuit, native, *ends, chip)
    verdict = qlnc.verify_route(
        circuit,
        cirq.Circuit(op for op in native.all_operations() if op.gate != cirq.I),
        *ends,
        chip,
    )
    assert (verdict.ok, verdict.decided) == (False, True)


def test_opaque_operations_meet_their_own_qubits():
    class Oracle(cirq.testing.TwoQubitGate):
        pass

    oracle, damp = Oracle(), cirq.amplitude_damp(0.3)
    assert answer(oracle(A, C), [cirq.SWAP(A, B), oracle(B, C)], {A: B})
    assert answer(oracle(A, C), oracle(C, A)) is None
    assert answer([cirq.X(A), damp(A)], [damp(A), cirq.X(A)]) is False
    assert answer([cirq.Z(A), damp(A)], [damp(A), cirq.Z(A)])


@pytest.mark.parametrize("is_until", [False, True])
def test_proves_a_loop_by_its_body(is_until):
    def loop(*body):
        if not is_until:
            return cirq.CircuitOperation(cirq.FrozenCircuit(body), repetitions=SYMBOL)
        until = cirq.KeyCondition(cirq.MeasurementKey("m"))
        return cirq.CircuitOperation(
            cirq.FrozenCircuit(body, cirq.measure(A, key="m")), repeat_until=until
        )

    line, swap = nx.path_graph(LINE), cirq.SWAP(C, D)
    original = loop(cirq.H(A), cirq.CNOT(A, B), cirq.CZ(B, D) ** 0.3)
    routed = [cirq.H(A), cirq.CNOT(A, B), swap, cirq.CZ(B, C) ** 0.3, swap]
    assert answer(original, loop(routed), device=line)
    assert answer(original, original, device=line) is False
    assert answer(original, loop(routed[:-1])) is False
    assert answer(original, loop(routed[1:])) is False
    assert answer(original, loop(routed, cirq.CNOT(C, B))) is None


def test_proves_through_folded_corrections_and_checks():
    def routed(flips):
        last = cirq.measure(D, key="raw").with_tags(fold_tag(Fold("m", (flips,))))
        moved = [cirq.H(B), cirq.CNOT(B, D), cirq.CNOT(A, B), cirq.H(A)]
        relays = [cirq.measure(A, key="x"), cirq.measure(B, key="z"), cirq.measure(C, key="quiet")]
        return [moved, cirq.Moment(last, *relays)]

    original = cirq.measure(A, key="m")
    assert answer(original, routed(("z",)), {A: D}, checks=[["quiet"]])
    assert answer(original, routed(("x",)), {A: D}) is False
    assert answer(original, routed(("z",)), {A: D}, checks=[["quiet", "z"]]) is False


@pytest.mark.parametrize(
    ("operation", "fits"),
    [
        (cirq.CZ(A, C), False),
        (cirq.CCZ(A, B, C), False),
        (cirq.H(cirq.LineQubit(9)), False),
        (cirq.depolarize(0.1, 2)(A, C), False),
        (cirq.depolarize(0.1, 3)(A, B, D), True),
        (cirq.measure(A, C, key="m"), True),
        (cirq.CircuitOperation(cirq.FrozenCircuit(cirq.CZ(A, B), cirq.H(D))), True),
    ],
)
def test_checks_couplers(operation, fits):
    assert answer(operation, operation)
    assert answer(operation, operation, device=nx.path_graph(LINE)) is fits


@pytest.mark.parametrize(
    ("routed", "initial", "final", "words"),
    [
        ("text", {A: A}, {A: A}, "routed_circuit must be"),
        (cirq.Circuit(), [A], {A: A}, "initial_mapping must be a dict"),
        (cirq.Circuit(), {B: A}, {B: A}, "lacks q.0."),
        (cirq.Circuit(), {A: A, B: B}, {A: C, B: C}, "two qubits on one"),
        (cirq.Circuit(), {A: B}, {B: B}, "from RouteCQC"),
    ],
)
def test_names_bad_arguments(routed, initial, final, words):
    with pytest.raises(qlnc.QLNCError, match=words):
        qlnc.verify_route(cirq.Circuit(cirq.H(A)), routed, initial, final)


WIDE = [cirq.X(qubit) ** 0.1 for qubit in cirq.LineQubit.range(10, 30)]  # too many to simulate


@pytest.mark.parametrize("dropped", [cirq.S, cirq.Z, cirq.S**-1])
def test_takes_a_dropped_phase_from_its_measurement(dropped):
    rest = [cirq.measure(A, key="m"), cirq.H(A), cirq.T(A), cirq.CNOT(A, B), cirq.H(A), cirq.T(A)]
    assert answer([WIDE, dropped(A), rest], [WIDE, rest])


def test_a_copy_may_be_measured_after_its_qubit_has_moved_on():
    rest = [cirq.measure(A, key="m"), cirq.X(A) ** 0.3]
    late = [cirq.CNOT(B, C), cirq.H(B), cirq.measure(B, key="own")]
    assert answer([WIDE, cirq.CNOT(A, C), rest], [WIDE, cirq.CNOT(A, B), rest, late])


@pytest.mark.parametrize("ending", range(3))
def test_a_parity_may_be_measured_on_a_relay(ending):
    parity = cirq.measure_single_paulistring(cirq.Z(A) * cirq.Z(C), key="m")
    gather, rest = [cirq.CNOT(A, B), cirq.CNOT(C, B)], [cirq.X(A) ** 0.3, WIDE]
    then = [[], gather, cirq.measure(B, key="own")][ending]
    assert answer([parity, rest], [gather, cirq.measure(B, key="m"), then, rest])
    assert (
        answer([parity, rest], [gather[0], cirq.measure(B, key="m"), cirq.Z(C) ** 0, rest]) is False
    )


def test_symbols_are_reused_in_a_long_route():
    circuit = random_circuit(7, width=3, length=900, dynamic=False)
    routed, initial, final = route_by_hand(circuit, 7)
    assert len(cirq.measurement_key_names(routed)) > 512
    assert qlnc.verify_route(circuit, routed, initial, final)


@pytest.mark.parametrize("is_held", [False, True])
def test_a_wide_clifford_mutant_is_wrong(is_held):
    qubits = cirq.LineQubit.range(70)
    chain = [cirq.H(A), *map(cirq.CNOT, qubits, qubits[1:])]
    end = [barrier(qubits)] * is_held + [cirq.measure(qubits, key="m")]
    assert answer([chain, end], [chain[:30], chain[31:], end]) is False


def test_every_routed_outcome_must_stand_for_one_of_the_inputs():
    """The rotation's sign depends on the reset's outcome, which must not fix the routed one."""
    known, phase = [cirq.H(A), cirq.measure(A, key="m"), cirq.H(A)], cirq.Z(A) ** 0.3
    original = [known, cirq.reset(A), phase]
    assert answer(original, [known, phase, cirq.measure(A, key="own")]) is False
    assert answer([WIDE, original], [WIDE, known, phase, cirq.reset(A)])


def test_gates_that_cirq_calls_equal_may_differ():
    first, second = (
        cirq.ControlledGate(cirq.PhasedXZGate(x_exponent=1, z_exponent=z, axis_phase_exponent=a))
        for z, a in ((0.5, 0), (0, 0.25))
    )
    assert not cirq.allclose_up_to_global_phase(cirq.unitary(first), cirq.unitary(second))
    assert answer(first(A, B), second(A, B)) is False


def test_a_symbolic_decomposition_is_checked():
    class Careless(cirq.XPowGate):
        def _decompose_(self, qubits):
            return cirq.Y(*qubits) ** self.exponent

    assert not answer(Careless(exponent=SYMBOL)(A), cirq.Y(A) ** SYMBOL)
    assert answer(cirq.H(A) ** SYMBOL, cirq.decompose(cirq.H(A) ** SYMBOL))


def test_conditions_on_the_records_of_loops_and_channels_must_be_kept():
    key = cirq.MeasurementKey("m")
    body = cirq.FrozenCircuit(cirq.H(A), cirq.measure(A, key=key))
    loop = cirq.CircuitOperation(body, repeat_until=cirq.KeyCondition(key))
    channel = cirq.KrausChannel(list(cirq.kraus(cirq.depolarize(0.5))), key=key)(A)
    for writer, condition in (
        (loop, cirq.KeyCondition(key, index=0)),
        (channel, sympy.Eq(sympy.Symbol("m"), 1)),
    ):
        original = [writer, cirq.X(B).with_classical_controls(condition)]
        assert answer(original, original)
        assert not answer(original, [writer, cirq.X(B).with_classical_controls(key)])


@pytest.mark.parametrize("seed", range(3))
def test_a_phase_on_a_measured_value_may_be_lost_inside_a_run(seed):
    run = cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=seed))(A, B)
    first = cirq.measure(A, key="m")
    right, wrong = (
        cirq.MatrixGate(cirq.Circuit(cirq.Z(qubit) ** 0.37, run).unitary())(A, B)
        for qubit in (A, B)
    )
    assert answer([WIDE, first, run], [WIDE, first, right])
    assert answer([first, run], [first, wrong]) is False


def test_parts_that_drift_apart_are_not_searched_across(monkeypatch):
    lengths, cancel_sum = [], Fronts.cancel_sum

    def counted(fronts, *arguments):
        lengths.append(len(fronts.original.pending))
        cancel_sum(fronts, *arguments)

    monkeypatch.setattr(Fronts, "cancel_sum", counted)
    quick, slow = (
        [cirq.CNOT(a, b), cirq.X(a) ** 0.3, cirq.Z(b) ** 0.2] * 300 for a, b in ((A, B), (C, D))
    )
    start = [cirq.H(A), cirq.CNOT(A, C)]
    end = [cirq.measure(C, key="m"), cirq.H(A).with_classical_controls("m"), barrier(LINE)]
    original = cirq.Circuit(start, quick, slow, end)
    assert answer(original, cirq.Circuit.from_moments(*start, *quick, *slow, *end))
    assert max(lengths) < 300  # of the slow part's 600
