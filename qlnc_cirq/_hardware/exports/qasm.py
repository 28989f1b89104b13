"""OpenQASM 3 for any circuit, in the forms that Qiskit loads."""

import json
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from itertools import groupby

import cirq

from qlnc_cirq._collector import collector_paused
from qlnc_cirq._devices.device import Device
from qlnc_cirq._devices.qubits import short_name
from qlnc_cirq._errors import QLNCError
from qlnc_cirq._formalism.conditions import Digit, Parity
from qlnc_cirq._formalism.folding import fold_of
from qlnc_cirq._hardware.conditions import Formula, parity_in
from qlnc_cirq._hardware.exports.qasm_conditions import Case, cases_of
from qlnc_cirq._hardware.exports.qasm_gates import statements
from qlnc_cirq._hardware.ibm.target import physical_numbers
from qlnc_cirq._hardware.native.recipes import pauli_of
from qlnc_cirq._hardware.operations import (
    Flat,
    Outcomes,
    end_of_loop,
    flattened,
    is_loop,
    keys_in_loops,
    one_pass,
)

_RESERVED = """
    OPENQASM include defcalgrammar def cal defcal gate extern box let break continue if else end
    return for while in switch case default pragma input output const readonly mutable qreg qubit
    creg bool bit int uint float angle complex array void duration stretch gphase inv pow ctrl
    negctrl durationof delay reset measure barrier nop true false im sizeof pi π tau τ euler ℇ
    arccos arcsin arctan ceiling cos exp floor log mod popcount rotl rotr sin sqrt tan real imag
    U CX p x y z h s sdg t tdg sx rx ry rz cx cy cz cp crx cry crz ch swap ccx cswap cu phase
    cphase id u1 u2 u3 q
"""


@collector_paused()
def to_qasm(
    circuit: cirq.AbstractCircuit,
    users_keys: Collection[str] = (),
    *,
    physical_on: Device | None = None,
    xor_conditions: bool = False,
) -> str:
    """By default, one `if` per outcome on one-bit registers: all that Qiskit and Cirq both load.

    Wire i is the circuit's i-th qubit in sorted order, unless the device `physical_on` numbers it.
    """
    qubits = sorted(circuit.all_qubits())
    physical = None if physical_on is None else physical_numbers(physical_on)
    wires = {
        qubit: f"q[{number}]" if physical is None else f"${physical[qubit]}"
        for number, qubit in enumerate(qubits)
    }
    writer = _Writer(circuit, wires, users_keys, xor_conditions)
    body = writer.lines_for(circuit.all_operations())
    head = ["OPENQASM 3.0;", 'include "stdgates.inc";']
    head += [f"input float[64] {name};" for name in writer.symbols.values()]
    head += [f"qubit[{len(qubits)}] q;"] if qubits and physical is None else []
    # JSON quoting keeps any name on one line, and so inside its comment.
    head += [f"// {wire} is {json.dumps(short_name(qubit))}" for qubit, wire in wires.items()]
    head += [f"bit[{width}] {name};" for name, width in writer.widths.items()]
    return "\n".join([*head, *writer.notes, *body, *writer.fold_notes(), ""])


def _is_identifier(name: str) -> bool:
    """Python's may also hold accents, joiners and the digits of other scripts."""
    return name.isidentifier() and all(letter.isascii() or letter.isalpha() for letter in name)


class _Writer:
    """The last use of a key has the key's register, and each earlier use has one of its own.

    A key that a loop measures has one register, which each use overwrites.
    """

    def __init__(
        self,
        circuit: cirq.AbstractCircuit,
        wires: Mapping[cirq.Qid, str],
        users_keys: Collection[str],
        xor_conditions: bool,
    ) -> None:
        self._wires, self._xor_conditions = wires, xor_conditions
        self._outcomes, self._taken = Outcomes(keys_in_loops(circuit)), set(_RESERVED.split())
        self._registers: dict[tuple[str, int], str] = {}
        self._folded: list[tuple[str, Flat]] = []
        self._relays = 0
        self.widths: dict[str, int] = {}
        self.notes: list[str] = []
        gates = [flat.bare.gate for flat in flattened(circuit.all_operations(), loops_once=True)]
        self._uses = Counter(gate.key for gate in gates if isinstance(gate, cirq.MeasurementGate))
        # Keys that are identifiers already go first, so that they keep their names.
        keys = sorted(self._uses.keys() & users_keys, key=lambda k: (not _is_identifier(k), k))
        self._users = {key: self._declared(key, "key") for key in keys}
        self.symbols: dict[str, str] = {}
        for name in sorted(cirq.parameter_names(circuit)):
            self._symbol(name)

    def _symbol(self, name: str) -> str:
        """Some come late, since `cirq.parameter_names` misses those of a `PhasedFSimGate`."""
        if name not in self.symbols:
            self.symbols[name] = self._declared(name, "symbol")
        return self.symbols[name]

    def _identifier(self, wish: str) -> str:
        name = wish if _is_identifier(wish) else re.sub(r"\W+", "_", wish, flags=re.A).strip("_")
        name = name if _is_identifier(name) else f"c_{name}"
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name

    def _declared(self, wish: str, kind: str) -> str:
        if (name := self._identifier(wish)) != wish:
            self.notes.append(f"// {name} is the {kind} {json.dumps(wish)}")
        return name

    def lines_for(self, operations: Iterable[cirq.Operation]) -> list[str]:
        lines = []
        for flat in flattened(operations):
            if not flat.conditions:
                lines += self._unconditioned(flat)
                continue
            formula = self._outcomes.formula_of(flat.conditions)
            if (pauli := pauli_of(flat.bare.gate)) and (parity := parity_in(formula)):
                statement = f"{pauli.lower()} {self._wires[flat.bare.qubits[0]]};"
                lines += self._correction(statement, parity)
            else:
                lines += self._under(formula, self._unconditioned(flat))
        return lines

    def _unconditioned(self, flat: Flat) -> list[str]:
        bare, gate = flat.bare, flat.bare.gate
        wires = [self._wires[qubit] for qubit in bare.qubits]
        if isinstance(gate, cirq.MeasurementGate) and not gate.confusion_map:
            register = self._register_for(flat, gate.key)
            flips = [f"x {w};" for w, on in zip(wires, gate.full_invert_mask(), strict=True) if on]
            reads = [f"{register}[{place}] = measure {wire};" for place, wire in enumerate(wires)]
            return [*flips, *reads, *flips]
        if isinstance(bare, cirq.CircuitOperation) and (until := end_of_loop(bare)):
            return self._loop(bare, until)
        if isinstance(gate, cirq.ResetChannel):
            return [f"reset {wires[0]};"]
        if isinstance(gate, cirq.IdentityGate | cirq.GlobalPhaseGate):
            if flat.is_barrier:
                return [f"barrier {', '.join(wires)};"]
            return [f"id {wire};" for wire in wires]
        if isinstance(gate, cirq.WaitGate):
            if cirq.is_parameterized(gate):
                raise QLNCError(f"The length of {bare} is symbolic. Give its symbols values first.")
            length = f"{gate.duration.total_nanos()}{'dt' if 'dt' in flat.tags else 'ns'}"
            together = [f"barrier {', '.join(wires)};"] * (len(wires) > 1)
            return [*together, *(f"delay[{length}] {wire};" for wire in wires)]
        lines = None if gate is None else statements(gate, wires, self._symbol)
        if lines is None:
            what = "a symbolic number of repetitions" if is_loop(bare) else bare
            raise QLNCError(f"OpenQASM cannot say {what}. Remove it, or use to_cirq_json.")
        return lines

    def _register_for(self, flat: Flat, key: str) -> str:
        instance = self._outcomes.record(key, flat.bare.qubits)[0].instance
        if fold := fold_of(flat.whole()):
            name = self._identifier(f"{fold.key}_raw")
            self._folded.append((name, flat))
        elif key not in self._users:
            name = self._identifier(f"m{self._relays}")
            self._relays += 1
        elif key in self._outcomes.looped or instance == self._uses[key] - 1:
            name = self._users[key]
        else:
            name = self._identifier(f"{self._users[key]}_use{instance}")
        self._registers[key, instance] = name
        self.widths[name] = max(len(flat.bare.qubits), self.widths.get(name, 0))
        return name

    def _register(self, digit: Digit) -> str:
        return self._registers[digit[:2]]

    def _bit(self, digit: Digit) -> str:
        return f"{self._register(digit)}[{digit.position}]"

    def _correction(self, statement: str, parity: Parity) -> list[str]:
        lines = [statement] * parity.constant
        if self._xor_conditions and len(parity.digits) > 1:
            return [*lines, f"if ({' ^ '.join(map(self._bit, parity.digits))}) {statement}"]
        return lines + [self._if({digit: 1}, [statement]) for digit in parity.digits]

    def _under(self, formula: Formula, lines: list[str]) -> list[str]:
        return [self._if(case, lines) for case in cases_of(formula) if lines]

    def _if(self, case: Case, lines: list[str]) -> str:
        tests = []
        for register, group in groupby(sorted(case), key=self._register):
            digits = list(group)
            if len(digits) == self.widths[register]:
                tests.append(f"{register} == {sum(case[d] << d.position for d in digits)}")
            else:
                tests += ["!" * (1 - case[digit]) + self._bit(digit) for digit in digits]
        text, is_block = " ".join(lines), len(lines) > 1
        for test in reversed(tests):
            text, is_block = (
                f"if ({test}) {{ {text} }}" if is_block else f"if ({test}) {text}",
                True,
            )
        return text

    def _loop(self, loop: cirq.CircuitOperation, until: cirq.Condition) -> list[str]:
        """It tests a bit that stays 0, since Qiskit loads no `while (true)`."""
        self.widths[never := self._identifier("never")] = 1
        body = self.lines_for(one_pass(loop).all_operations())
        body += self._under(self._outcomes.formula_of([until]), ["break;"])
        return [f"while ({never} == 0) {{", *(f"  {line}" for line in body), "}"]

    def fold_notes(self) -> list[str]:
        notes = []
        for register, flat in self._folded:
            fold = fold_of(flat.whole())
            assert fold is not None
            for place, keys in enumerate(fold.flips):
                flips = [self._bit(digit) for key in keys for digit in self._outcomes.latest(key)]
                parity = " ^ ".join([f"{register}[{place}]", *flips])
                notes.append(f"// Bit {place} of the key {json.dumps(fold.key)} is {parity}")
        return notes
