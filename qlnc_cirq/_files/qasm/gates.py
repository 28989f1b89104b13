"""Expands a gate's call, through definitions and modifiers, into Cirq's gates."""

import warnings
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import cirq

from qlnc_cirq._errors import QLNCError, brief, unknown_name
from qlnc_cirq._files.qasm.expansions import (
    Expansion,
    Step,
    controlled,
    matrix_of,
    raised,
    weight_of,
)
from qlnc_cirq._files.qasm.expressions import Indexed, name_of, words_in
from qlnc_cirq._files.qasm.library import COMPOSITE_GATES, STOCK_GATES, StockGate
from qlnc_cirq._files.qasm.memory import Memory
from qlnc_cirq._files.qasm.parser import Parser
from qlnc_cirq._files.qasm.statements import GateCall, GateDefinition
from qlnc_cirq._files.qasm.tokens import Tokens
from qlnc_cirq._files.qasm.values import Angle, LookUp, Value, as_angle, as_int, evaluate
from qlnc_cirq._limits import MAX_NESTING, MAX_OPERATIONS, check_limit

_LONGEST_STOCK_GATE = 30  # calls; Qiskit's definitions of gates that Cirq has are shorter
_PROBES = ((0.37, 1.91, -0.83), (-4.29, 0.58, 7.46))  # angles with nothing special about them
_GLOBAL_PHASE = StockGate(1, lambda angle: cirq.I)  # gphase, which acts on no qubit
_DISPUTED_PHASE = (
    "This file puts U under a control, where its phase counts. It is read with Qiskit's matrix, "
    "and stdgates.inc assumes a further exp(i theta/2). If that is meant, add gphase(theta/2)."
)
_RESET = StockGate(0, cirq.ResetChannel)  # Qiskit's `initialize` is a gate that starts with one


class Defined(NamedTuple):
    """A definition, with each call bound to the gate that its name meant at the time."""

    angles: list[str]
    width: int
    calls: list["BoundCall"]
    length: int  # of its calls, unrolled
    depth: int
    constants: dict[str, Value]  # the program's variables that it reads
    rests_on_u: bool  # whose phase tools dispute
    stock: StockGate | None = None  # a gate of the same name that is the same but for its phase


BoundCall = tuple[GateCall, Defined | StockGate | None, tuple[int, ...]]  # None: a barrier


class Gates:
    """The gates that a program knows. Its own definitions come before the library's."""

    def __init__(self, memory: Memory, composites: bool = True) -> None:
        self._memory, self._whole_division = memory, memory.whole_division
        self._library: dict[str, Defined | StockGate] = {**STOCK_GATES}
        self._library |= _composite_gates() if composites else {}
        self.defined: dict[str, Defined | None] = {}  # None for an opaque one
        self._expansions: dict[tuple[int, tuple[Angle, ...], bool], Expansion] = {}

    def define(self, definition: GateDefinition) -> None:
        _, name, angles, qubits, body = definition
        if name in self.defined or len({*angles, *qubits}) < len(angles) + len(qubits):
            raise QLNCError(f"the gate {brief(name)}, or one of its arguments, is defined twice.")
        if body is None:
            if name.lower() not in self._library and name not in self._library:
                self.defined[name] = None
            return
        wire_of = {qubit: wire for wire, qubit in enumerate(qubits)}
        calls: list[BoundCall] = []
        for call in body:
            if not isinstance(call, GateCall) or self.is_instruction(call, ("delay",)):
                raise QLNCError(f"the gate {brief(name)} may hold only gates, barriers and resets.")
            if not all(
                isinstance(operand, str) and operand in wire_of for operand in call.operands
            ):
                raise QLNCError(f"the gate {brief(name)} acts on a qubit that is not its argument.")
            wires = tuple(wire_of[str(operand)] for operand in call.operands)
            if self.is_instruction(call, ("barrier",)):
                calls.append((call, None, tuple(dict.fromkeys(wires or range(len(qubits))))))
            elif len(set(wires)) < len(wires):
                raise QLNCError(f"in the gate {brief(name)}, {call.name} has one qubit twice.")
            else:
                calls.append((call, self._named(call), wires))
        inner = [gate for _, gate, _ in calls if isinstance(gate, Defined)]
        length = max(1, len(calls) + sum(gate.length - 1 for gate in inner))
        depth = 1 + max((gate.depth for gate in inner), default=0)
        check_limit("operations in one gate", length, MAX_OPERATIONS)
        check_limit("levels of nested gates", depth, MAX_NESTING)
        words = words_in([(call.angles, call.modifiers) for call, _, _ in calls])
        constants = self._memory.fixed(words.difference(angles))
        rests_on_u = any(_has_disputed_phase(call, gate) for call, gate, _ in calls)
        gate = Defined(angles, len(qubits), calls, length, depth, constants, rests_on_u)
        self.defined[name] = gate._replace(stock=self._same_stock_gate(name, gate))

    def is_instruction(self, call: GateCall, names: Sequence[str]) -> bool:
        return call.name in names and call.name not in self.defined

    def expand(self, call: GateCall) -> Expansion:
        return self._called(call, self._named(call), self._memory.look_up, False)

    def _named(self, call: GateCall) -> "Defined | StockGate":
        name = call.name
        if name == "gphase" and name not in self.defined:
            return _GLOBAL_PHASE
        if self.is_instruction(call, ("reset",)):
            return _RESET
        gate = (
            self.defined[name]
            if name in self.defined
            else self._library.get(name) or self._library.get(name.lower())
        )
        if gate is None and name in self.defined:
            raise QLNCError(f"the gate {brief(name)} is opaque. Define it with 'gate'.")
        if gate is None:
            raise unknown_name("gate", name, [*list(self.defined)[:20], *self._library])
        wanted = gate.angles if isinstance(gate, StockGate) else len(gate.angles)
        if name == "cu" and len(call.angles) == 3 and name not in self.defined:
            return self._library["cu3"]  # as Cirq reads it
        if len(call.angles) != wanted:
            raise QLNCError(f"{brief(name)} takes {wanted} angle(s), not {len(call.angles)}.")
        return gate

    def _called(
        self, call: GateCall, gate: Defined | StockGate, look_up: LookUp, exact: bool
    ) -> Expansion:
        """`exact` says that the phase matters, as it does under a control."""
        angles = tuple([as_angle(evaluate(a, look_up, self._whole_division)) for a in call.angles])
        exact = exact or bool(call.modifiers)
        if (expansion := self._expansions.get(key := (id(gate), angles, exact))) is None:
            expansion = self._expansions[key] = self._expanded(gate, angles, exact)
        may_scale = isinstance(gate, StockGate)
        for name, argument in reversed(call.modifiers):
            if any(isinstance(step.gate, cirq.ResetChannel) for step in expansion.steps):
                raise QLNCError(f"{brief(call.name)} resets a qubit, so it takes no {name!r}.")
            # Files that define s as `pow(1/2) @ z` are common, and none means the power 0.
            value = evaluate(argument, look_up, self._whole_division and name != "pow")
            if name in ("ctrl", "negctrl"):
                check_limit("controls", count := as_int(value), len(call.operands))
                expansion = controlled(expansion, count, name == "ctrl")
                if _has_disputed_phase(call, gate):
                    warnings.warn(_DISPUTED_PHASE, stacklevel=1)
            else:
                power = -1.0 if name == "inv" else as_angle(value)
                expansion = raised(expansion, power, may_scale)
                may_scale &= bool(angles)  # `inv @ x` is x, though Cirq gives it the exponent -1
        if len(call.operands) != expansion.width and expansion.width + bool(expansion.steps):
            raise QLNCError(
                f"{brief(call.name)} acts on {expansion.width} qubit(s), not {len(call.operands)}."
            )
        return expansion

    def _expanded(
        self, gate: Defined | StockGate, angles: tuple[Angle, ...], exact: bool
    ) -> Expansion:
        if gate is _GLOBAL_PHASE:
            return Expansion(0, [], sum(angles), 1)
        if isinstance(gate, StockGate):
            built = gate.build(*angles)
            width = built.num_qubits()
            return Expansion(
                width, [Step(built, tuple(range(width)))], gate.phase(*angles), weight_of(width)
            )
        if gate.stock is not None and (not exact or gate.rests_on_u):
            return self._expanded(gate.stock, angles, exact)
        values = gate.constants | dict(zip(gate.angles, angles, strict=True))

        def look_up(node: str | Indexed) -> Value:
            if not (isinstance(node, str) and node in values):
                raise QLNCError(
                    f"{brief(name_of(node))} is not declared, as an angle of its gate or as a "
                    "constant above that."
                )
            return values[node]

        steps: list[Step] = []
        phase: Angle = 0.0
        weight = 0
        for call, inner, wires in gate.calls:
            if inner is None:
                steps.append(Step(None, wires))
                weight += 1
                continue
            part = self._called(call, inner, look_up, exact)
            check_limit("operations", weight := weight + part.weight, MAX_OPERATIONS)
            steps += [Step(g, tuple([wires[wire] for wire in on])) for g, on in part.steps]
            phase += part.phase if exact else 0.0
        return Expansion(gate.width, steps, phase, max(1, weight))

    def _same_stock_gate(self, name: str, gate: Defined) -> StockGate | None:
        """Qiskit defines rzz, iswap and others in the file. One gate routes better than parts."""
        stock = STOCK_GATES.get(name)
        if stock is None or stock.angles != len(gate.angles) or gate.length > _LONGEST_STOCK_GATE:
            return None
        for probe in _PROBES:
            angles = probe[: stock.angles]
            built = stock.build(*angles)
            try:
                matrix = matrix_of(self._expanded(gate, angles, False))
            except (QLNCError, ArithmeticError, ValueError):  # not defined at these angles
                return None
            if (
                matrix is None
                or built.num_qubits() != gate.width
                or not cirq.allclose_up_to_global_phase(
                    matrix, cirq.unitary(built), atol=1e-12, rtol=0
                )
            ):
                return None
        return stock


def _has_disputed_phase(call: GateCall, gate: Defined | StockGate | None) -> bool:
    """A standard gate that a file defines through `U` has none: it takes the standard phase."""
    if isinstance(gate, Defined):
        return gate.rests_on_u and gate.stock is None
    return call.name == "U" and call.angles[0] != 0


@cache
def _composite_gates() -> dict[str, Defined]:
    gates = Gates(Memory(whole_division=False), composites=False)
    for definition in Parser(Tokens(COMPOSITE_GATES)).statements():
        assert isinstance(definition, GateDefinition)
        gates.define(definition)
    return {name: gate for name, gate in gates.defined.items() if gate is not None}
