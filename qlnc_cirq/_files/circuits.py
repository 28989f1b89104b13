"""Circuit files: OpenQASM, Stim and Cirq JSON, recognised by content."""

import json
import re
from collections.abc import Callable
from functools import cache
from itertools import count
from typing import Any

import cirq
import sympy
from cirq.protocols.json_serialization import CirqEncoder

from qlnc_cirq._collector import collector_paused
from qlnc_cirq._errors import QLNCError, brief
from qlnc_cirq._files.progress import reading, tracked
from qlnc_cirq._files.qasm.reader import looks_like_qasm, parse_qasm
from qlnc_cirq._files.stim_text import looks_like_stim, parse_stim
from qlnc_cirq._files.text import PathLike, looks_like_json, parse_json_object, read_text
from qlnc_cirq._limits import MAX_OPERATIONS, check_integer, check_limit

_SYMPY_LEAVES = ("sympy.Symbol", "sympy.Float")
_BULK_TYPES = ("pandas.", "CliffordTableau", "StabilizerStateChForm", "Linspace", "ResultDict")
_LARGEST_NUMBER = 10**6
_STANDS_IN = "is_key_condition"  # a field that Cirq ignores


def read_circuit(path: PathLike) -> cirq.Circuit:
    with reading(path):
        return parse_circuit(read_text(path))


@collector_paused()
def parse_circuit(text: str) -> cirq.Circuit:
    if looks_like_json(text):
        return circuit_from_document(parse_json_object(text))
    if looks_like_stim(text):
        return parse_stim(text)
    if looks_like_qasm(text):
        return parse_qasm(text)
    raise QLNCError("This is not a circuit in OpenQASM 2 or 3, Stim's format or Cirq JSON.")


def circuit_from_document(document: dict[str, Any]) -> cirq.Circuit:
    """From the whole of a JSON file."""
    if "cirq_type" not in document:
        raise QLNCError(
            "This JSON is not a Cirq circuit, which has a 'cirq_type'. A task goes to 'qlnc "
            "distribute', and a saved result or route to 'qlnc verify'."
        )
    return circuit_from_json(document)


def circuit_to_json(circuit: cirq.AbstractCircuit, indent: int | None = 2) -> str:
    """Cirq JSON that means the same to `cirq.read_json` as to `circuit_from_json`."""
    try:
        return cirq.to_json(circuit, indent=indent, cls=_Encoder)
    except (TypeError, ValueError) as error:
        raise QLNCError(
            f"Cirq JSON cannot hold this circuit: {error}. Use Cirq's own gates and tags, and "
            "give values to symbols inside functions such as sin."
        ) from None


class _Encoder(CirqEncoder):
    """Cirq reads a `KeyCondition` back without its index, so one goes as the equal mask test.

    It has no form for i or exp, which its own decompositions put in phases, so they go as powers.
    """

    def default(self, o: Any) -> Any:
        if o is sympy.I or isinstance(o, sympy.exp):
            power = [sympy.S.NegativeOne, sympy.S.Half] if o is sympy.I else [sympy.E, o.exp]
            return {"cirq_type": "sympy.Pow", "args": power}
        if isinstance(o, cirq.KeyCondition) and o.index != -1:
            fields: Any = super().default(cirq.BitMaskKeyCondition(o.key, o.index))
            return fields | {_STANDS_IN: True}
        return super().default(o)


@collector_paused()
def circuit_from_json(value: object) -> cirq.Circuit:
    if "Sycamore" in (text := json.dumps(value)) or "cirq.google" in text or "Tag" in text:
        import cirq_google  # noqa: F401  (registers Google's gates and tags)
    factory_of, objects = cache(_guarded_resolver), text.count('"cirq_type"')
    ticks = tracked(count(), lambda done: f"{done / objects:.0%}")

    def resolver(cirq_type: str) -> Any:
        next(ticks)
        return factory_of(cirq_type)

    try:
        circuit = cirq.read_json(json_text=text, resolvers=[resolver])
        if not isinstance(circuit, cirq.AbstractCircuit):
            raise QLNCError(f"Expected a Cirq circuit, but found {brief(circuit)}.")
        check_length(circuit)
    except QLNCError:
        raise
    except Exception as error:  # Cirq hands the file's values to constructors unchecked
        raise QLNCError(f"This is not a valid Cirq JSON circuit: {brief(error)}") from None
    return circuit.unfreeze()


def check_length(circuit: cirq.AbstractCircuit) -> None:
    """Counts operations as if subcircuits were unrolled, without unrolling them."""
    counted: dict[int, int] = {}

    def length(part: cirq.AbstractCircuit) -> int:
        if id(part) not in counted:
            total = 0
            for operation in part.all_operations():
                inner = operation.without_classical_controls().untagged
                if isinstance(inner, cirq.CircuitOperation) and isinstance(inner.repetitions, int):
                    total += abs(inner.repetitions) * max(1, length(inner.circuit))
                else:
                    total += 1
            counted[id(part)] = total
        return counted[id(part)]

    check_limit("operations", length(circuit), MAX_OPERATIONS)


def _guarded_resolver(cirq_type: str) -> Any:
    """Cirq's resolvers, less the ways in which a file could make SymPy evaluate its text."""
    if cirq_type.startswith(_BULK_TYPES):
        raise QLNCError(f"A circuit file cannot hold a {cirq_type}.")
    factory: Any = next(
        filter(None, (resolve(cirq_type) for resolve in cirq.DEFAULT_RESOLVERS)), None
    )
    if factory is None or cirq_type in _SYMPY_LEAVES:
        return factory
    build: Callable[..., Any] = getattr(factory, "_from_json_dict_", factory)

    def guarded(**fields: Any) -> Any:
        if cirq_type == "KeyCondition" or fields.get(_STANDS_IN):
            index = check_integer("A condition's index", fields.get("index", -1), -MAX_OPERATIONS)
            return cirq.KeyCondition(fields["key"], index)
        if cirq_type.startswith("sympy."):
            _check_expression(cirq_type, fields.get("args", list(fields.values())))
        elif cirq_type == "ParamResolver":
            for name in (item for pair in fields["param_dict"] for item in pair):
                if isinstance(name, list | dict) or (
                    isinstance(name, str) and not re.fullmatch(r"\w+", name)
                ):
                    raise QLNCError(f"The parameter {brief(name)} is not a plain name or a value.")
        elif cirq_type == "CircuitOperation":
            if isinstance(fields.get("repetitions"), int | float):
                check_limit("operations", int(abs(fields["repetitions"])), MAX_OPERATIONS)
            check_length(fields["circuit"])
        for size in ("num_qubits", "dimension"):
            check_limit(
                f"levels or qubits in a {cirq_type}", fields.get(size) or 0, _LARGEST_NUMBER
            )
        return build(**fields)

    return guarded


def _check_expression(cirq_type: str, arguments: Any) -> None:
    if not isinstance(arguments, list) or not all(
        isinstance(argument, sympy.Basic | int | float) for argument in arguments
    ):
        raise QLNCError(f"A {cirq_type} takes numbers and expressions, not {brief(arguments)}.")
    if cirq_type == "sympy.Pow":
        base, power = map(sympy.sympify, arguments)
        if power.is_number and (abs(power) > 1000 or (base.is_number and abs(base) > 1e100)):
            raise QLNCError("A power in the circuit is too large to compute.")
