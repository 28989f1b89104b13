"""A `cirq.Sampler` that simulates once, with symbols, and then draws all shots together."""

from collections.abc import Sequence

import cirq
import numpy as np
import scipy.sparse

from qlnc_cirq._collector import collector_paused
from qlnc_cirq._errors import QLNCError
from qlnc_cirq._formalism.conditions import holds
from qlnc_cirq._formalism.interpreter import Interpreter, dimension_of, flat_operations
from qlnc_cirq._formalism.symbolic import ONE
from qlnc_cirq._formalism.vectors import Vector
from qlnc_cirq._limits import MAX_SHOTS, check_integer


class ParitySimulator(cirq.Sampler):
    """Samples any QLNC circuit on qubits or prime qudits, feed-forward and resets included.

    An operation outside the formalism raises a `QLNCError` that names it.

    Example:
        >>> import cirq, qlnc_cirq as qlnc
        >>> q = cirq.LineQubit.range(200)
        >>> ghz = cirq.Circuit(cirq.H(q[0]), map(cirq.CNOT, q, q[1:]))
        >>> ghz.append(cirq.measure(q[0], q[-1], key="ends"))
        >>> sorted(qlnc.ParitySimulator(seed=0).run(ghz, repetitions=100).histogram(key="ends"))
        [0, 3]
    """

    def __init__(self, seed: int | None = None) -> None:
        self._random = np.random.default_rng(
            None if seed is None else check_integer("seed", seed, 0)
        )

    def run_sweep(
        self, program: cirq.AbstractCircuit, params: cirq.Sweepable, repetitions: int = 1
    ) -> Sequence[cirq.Result]:
        """One result for each choice of the symbols, whose values must keep to the formalism.

        >>> import sympy
        >>> q = cirq.LineQubit(0)
        >>> circuit = cirq.Circuit(cirq.X(q) ** sympy.Symbol("t"), cirq.measure(q, key="m"))
        >>> results = ParitySimulator().run_sweep(circuit, cirq.Points("t", [0, 1]))
        >>> [result.measurements["m"].item() for result in results]
        [0, 1]
        """
        check_integer("repetitions", repetitions, 0, MAX_SHOTS)
        results = []
        for resolver in cirq.to_resolvers(params):
            circuit = cirq.resolve_parameters(program, resolver) if resolver else program
            with collector_paused():
                records = self._sample(circuit, repetitions)
            results.append(cirq.ResultDict(params=resolver, records=records))
        return results

    def _sample(self, circuit: cirq.AbstractCircuit, shots: int) -> dict[str, np.ndarray]:
        dimension = dimension_of(circuit)
        run = Interpreter(dimension)
        for operation in flat_operations(circuit):
            run.apply(operation)
        if not run.outcomes:
            raise QLNCError("The circuit has no measurement to sample. Add one.")

        symbols = self._random.integers(
            dimension, size=(run.state.new_symbol(), shots), dtype=np.uint8
        )
        symbols[ONE] = 1
        for symbol, conditions, digits in run.opaque:
            sums = [run.outcomes[key][instance][position] for key, instance, position in digits]
            cases, which = np.unique(
                _evaluate(sums, symbols, dimension).T, axis=0, return_inverse=True
            )
            truths = [
                holds(conditions, dict(zip(digits, case, strict=True)), run.shapes)
                for case in cases.tolist()
            ]
            symbols[symbol] = np.array(truths, dtype=np.uint8)[which.ravel()]

        sums = [digit for uses in run.outcomes.values() for use in uses for digit in use]
        values = _evaluate(sums, symbols, dimension).T
        values = values.view(np.int8) if dimension < 128 else values
        records, start = {}, 0
        for key, uses in run.outcomes.items():
            width = len(uses[0])
            if len(uses) > 1 and any(len(use) != width for use in uses):
                raise QLNCError(f"The key {key!r} measures different numbers of qubits. Use two.")
            end = start + len(uses) * width
            records[key] = values[:, start:end].reshape(shots, len(uses), width)
            start = end
        return records


def _evaluate(sums: Sequence[Vector], symbols: np.ndarray, dimension: int) -> np.ndarray:
    """The value of each sum (rows) in each shot (columns)."""
    terms = np.array([term for vector in sums for term in vector.terms()], dtype=int).reshape(-1, 2)
    starts = np.cumsum([0, *map(len, sums)])
    # Bytes overflow modulo 256, which keeps a parity but not a sum modulo an odd prime.
    weights = terms[:, 1].astype(np.uint8 if dimension == 2 else np.int64)
    matrix = scipy.sparse.csr_array((weights, terms[:, 0], starts), shape=(len(sums), len(symbols)))
    return (matrix @ symbols % dimension).astype(np.uint8, copy=False)
