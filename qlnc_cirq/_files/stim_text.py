"""Reads Stim's circuits. Measurement number n gets the key `m_n`."""

import re
from collections.abc import Callable
from functools import cache, partial

import cirq
import stim

from qlnc_cirq._errors import QLNCError, brief
from qlnc_cirq._files.moments import packed
from qlnc_cirq._files.progress import tracked
from qlnc_cirq._limits import MAX_CIRCUIT_WIDTH, MAX_NESTING, MAX_OPERATIONS, check_limit

_GATES: dict[str, cirq.Gate] = {
    "I": cirq.I,
    "X": cirq.X,
    "Y": cirq.Y,
    "Z": cirq.Z,
    "H": cirq.H,
    "R": cirq.ResetChannel(),
    "S": cirq.S,
    "SQRT_X": cirq.X**0.5,
    "SQRT_Y": cirq.Y**0.5,
    "S_DAG": cirq.S**-1,
    "SQRT_X_DAG": cirq.X**-0.5,
    "SQRT_Y_DAG": cirq.Y**-0.5,
    "CX": cirq.CNOT,
    "CY": cirq.CY,
    "CZ": cirq.CZ,
    "SWAP": cirq.SWAP,
    "ISWAP": cirq.ISWAP,
    "ISWAP_DAG": cirq.ISWAP_INV,
    "II": cirq.IdentityGate(2),
}
_CHANNELS: dict[str, Callable[..., cirq.Gate]] = {
    "X_ERROR": cirq.bit_flip,
    "Y_ERROR": lambda p: cirq.asymmetric_depolarize(0, p, 0),
    "Z_ERROR": cirq.phase_flip,
    "DEPOLARIZE1": cirq.depolarize,
    "DEPOLARIZE2": lambda p: cirq.depolarize(p, n_qubits=2),
    "PAULI_CHANNEL_1": cirq.asymmetric_depolarize,
}
_FEEDBACK = {"CX": cirq.X, "CY": cirq.Y, "CZ": cirq.Z, "XCZ": cirq.X, "YCZ": cirq.Y}
_ANNOTATIONS = ("TICK", "DETECTOR", "OBSERVABLE_INCLUDE", "QUBIT_COORDS", "SHIFT_COORDS")


def looks_like_stim(text: str) -> bool:
    """Whether its first word, after any comments, is one of Stim's, and it has no semicolon."""
    code = re.sub(r"#.*", "", text)
    word = re.match(r"\s*+(\w*)", code)
    known = {alias for gate in stim.gate_data().values() for alias in gate.aliases}
    return (
        word is not None
        and word[1].upper() in known
        and ";" not in re.sub(r"\[[^\]\n]*+\]?", "", code)
    )


def parse_stim(text: str) -> cirq.Circuit:
    """A qubit with whole coordinates, or a tag on them, is named by those; others by number."""
    depth = 0
    for brace in re.findall(r"[{}]", re.sub(r"#.*", "", text)):
        depth += 1 if brace == "{" else -1
        check_limit("levels of nested blocks", depth, MAX_NESTING)
    try:
        circuit = _loaded(text)
    except (ValueError, IndexError) as error:
        raise _refusal(text, _is_malformed, " ".join(str(error).split())[:200]) from None
    check_limit("qubits", circuit.num_qubits, MAX_CIRCUIT_WIDTH)
    check_limit("operations", _length(circuit), MAX_OPERATIONS)
    flat = circuit.flattened()
    reader = _Reader(_qubits(flat))
    for instruction in tracked(flat, lambda done: f"{done / len(flat):.0%}"):
        try:
            reader.read(instruction)
        except (QLNCError, ValueError) as error:
            is_alike = partial(_has_outline, _outline(instruction))
            raise _refusal(text, is_alike, f"{instruction.name} {error}") from None
    return packed(reader.operations)


def _loaded(text: str) -> stim.Circuit:
    return stim.Circuit(text + "\n")  # Stim crashes if the text ends inside a tag


def _refusal(text: str, is_at_fault: Callable[[str], object], reason: str) -> QLNCError:
    lines = (n for n, line in enumerate(text.split("\n"), 1) if is_at_fault(line))
    where = f"Line {line}: " if (line := next(lines, None)) else ""
    return QLNCError(f"This Stim circuit cannot be read. {where}{reason}")


def _is_malformed(line: str) -> bool:
    try:
        _loaded("" if line.strip() == "}" else line + "\n}" * ("{" in line.partition("#")[0]))
    except (ValueError, IndexError):
        return True
    return False


def _outline(instruction: stim.CircuitInstruction) -> tuple[object, ...]:
    """Enough to find its line again, though Stim fuses lines: its gate, and any bits it reads."""
    bits = re.findall(r"sweep\[|rec\[", str(instruction))
    return instruction.name, instruction.gate_args_copy(), max(bits, default="")


def _has_outline(outline: tuple[object, ...], line: str) -> bool:
    try:
        return outline in map(_outline, _loaded(line))
    except (ValueError, IndexError):  # the start or end of a block
        return False


def _length(circuit: stim.Circuit) -> int:
    return sum(
        part.repeat_count * max(1, _length(part.body_copy()))
        if isinstance(part, stim.CircuitRepeatBlock)
        else max(1, len(part.targets_copy()))
        for part in circuit
    )


def _qubits(flat: stim.Circuit) -> list[cirq.Qid]:
    numbered: list[cirq.Qid] = list(cirq.LineQubit.range(flat.num_qubits))
    named = list(numbered)
    for instruction in flat:
        if instruction.name == "QUBIT_COORDS":
            place = instruction.gate_args_copy()
            for target in instruction.targets_copy():
                if len(place) in (1, 2) and all(number.is_integer() for number in place):
                    kind = cirq.LineQubit if len(place) == 1 else cirq.GridQubit
                    named[target.value] = kind(*map(int, place))
                elif instruction.tag:
                    named[target.value] = cirq.NamedQubit(instruction.tag)
    return named if len(set(named)) == len(named) else numbered


class _Reader:
    def __init__(self, qubits: list[cirq.Qid]) -> None:
        self.operations: list[cirq.Operation] = []
        self._qubits = qubits
        self._record: list[str | bool] = []  # a key, or the constant that MPAD put there
        # Cirq checks each operation that it makes, so one that recurs is made once.
        self._applied = cache(lambda name, on: _GATES[name].on(*(qubits[n] for n in on)))

    def read(self, instruction: stim.CircuitInstruction, inverted: bool = False) -> None:
        name, arguments = instruction.name, instruction.gate_args_copy()
        if name in _ANNOTATIONS:
            return
        if name not in _CHANNELS and (
            any(arguments)
            or (arguments and not stim.gate_data(name).produces_measurements)
            or name.startswith("HERALDED")
        ):
            raise QLNCError("is noise of a kind that is not read. Use without_noise() first.")
        for group in instruction.target_groups():
            if name in _GATES and None not in (on := tuple([t.qubit_value for t in group])):
                self.operations.append(self._applied(name, on))
            elif any(target.is_sweep_bit_target for target in group):
                raise QLNCError("reads a sweep bit, which is not supported. Write its gate out.")
            elif any(target.is_measurement_record_target for target in group):
                self._feedback(name, group)
            elif name == "MPAD":
                self._record.append(bool(group[0].value))
            elif name == "M":
                self._record.append(key := f"m_{len(self._record)}")
                mask = (True,) if group[0].is_inverted_result_target != inverted else ()
                self.operations.append(
                    cirq.measure(self._qubits[group[0].value], key=key, invert_mask=mask)
                )
            elif name in _CHANNELS:
                gate = _CHANNELS[name](*arguments)
                self.operations.append(gate.on(*(self._qubits[target.value] for target in group)))
            else:
                self._decomposed(name, group)

    def _decomposed(self, name: str, group: list[stim.GateTarget]) -> None:
        inverted = False
        if stim.gate_data(name).takes_pauli_targets:
            group = [part for target in group for part in (stim.target_combiner(), target)][1:]
        else:  # Stim decomposes these only with plain targets
            inverted = sum(target.is_inverted_result_target for target in group) % 2 == 1
            group = [stim.GateTarget(target.value) for target in group]
        whole = stim.Circuit()
        whole.append(name, group)
        for part in whole.decomposed():
            if part.name == name:
                raise QLNCError(f"is not supported: {brief(str(whole))}.")
            self.read(part, inverted)

    def _feedback(self, name: str, group: list[stim.GateTarget]) -> None:
        bit, target = group if group[0].is_measurement_record_target else group[::-1]
        if not target.is_qubit_target and name == "CZ":
            return
        is_control = name == "CZ" or (bit is group[0]) == name.startswith("C")
        if not (is_control and target.is_qubit_target) or -bit.value > len(self._record):
            raise QLNCError("must be controlled by an earlier measurement, and act on a qubit.")
        pauli, source = _FEEDBACK[name].on(self._qubits[target.value]), self._record[bit.value]
        if source:
            self.operations.append(
                pauli if source is True else pauli.with_classical_controls(source)
            )
