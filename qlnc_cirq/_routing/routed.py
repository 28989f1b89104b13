"""A routed circuit, and all that can be done with it."""

import html
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import cirq
import stim

from qlnc_cirq._devices.device import Device
from qlnc_cirq._devices.noise_model import NoiseModel, noise_for
from qlnc_cirq._errors import QLNCError, brief
from qlnc_cirq._files.circuits import circuit_to_json
from qlnc_cirq._files.text import PathLike, naming, parse_json_object, printable, read_text
from qlnc_cirq._files.writing import write_file
from qlnc_cirq._formalism.folding import fold_of, unfolded
from qlnc_cirq._formalism.verdict import Verdict
from qlnc_cirq._hardware.estimates.cost import Cost, cost_of, depth_of
from qlnc_cirq._hardware.estimates.estimate import Estimate, estimate_circuit
from qlnc_cirq._hardware.estimates.rates import Rates
from qlnc_cirq._hardware.exports.qasm import to_qasm
from qlnc_cirq._hardware.exports.stim_text import to_stim
from qlnc_cirq._hardware.ibm.circuits import to_qiskit
from qlnc_cirq._hardware.native.circuits import to_native
from qlnc_cirq._hardware.operations import keys_written
from qlnc_cirq._hardware.runs.frame import PauliFrame, split_frame
from qlnc_cirq._hardware.runs.postponing import NeedsFeedForward
from qlnc_cirq._hardware.runs.running import ResultDict, run
from qlnc_cirq._pictures.blocks import CodedBlock
from qlnc_cirq._proof.verify_route import verify_route
from qlnc_cirq._routing.route_file import fields_from_document, text_for_file

if TYPE_CHECKING:
    from qlnc_cirq._pictures.picture import Picture


@dataclass(frozen=True, eq=False, kw_only=True)
class Routed:
    """A circuit on a device's couplers, with the channel of the user's own.

    >>> import qlnc_cirq as qlnc
    >>> a, b, c = cirq.LineQubit.range(3)
    >>> gates = [cirq.X(a), cirq.CNOT(a, b), cirq.CNOT(a, c), cirq.CNOT(b, c)]
    >>> routed = qlnc.route(cirq.Circuit(gates, cirq.measure(a, b, c, key="out")), "grid:2x2")
    >>> routed.run(cirq.Simulator(), repetitions=10).histogram(key="out")
    Counter({6: 10})

    Attributes:
        circuit: The routed circuit. Qubits outside `initial_mapping` must start in 0.
        original: The circuit that was routed.
        device: The chip.
        initial_mapping: The device qubit on which each of the user's qubits starts.
        final_mapping: The device qubit on which each ends.
        objective: What was minimised.
        verdict: From `verify_route`. It is falsy only where the proof cannot judge.
        compile_time: In seconds.
        cut_short: Whether the time limit or Ctrl-C ended the search. If not, the same seed
            gives the same circuit.
        avoid: The qubits that the circuit was told not to touch.
        noise: The model that `route` was given, if any.
        checks: With `detect_errors`, sets of keys whose parity is even unless an error occurred.
    """

    circuit: cirq.Circuit = field(repr=False)
    original: cirq.Circuit = field(repr=False)
    device: Device
    initial_mapping: Mapping[cirq.Qid, cirq.Qid] = field(repr=False)
    final_mapping: Mapping[cirq.Qid, cirq.Qid] = field(repr=False)
    objective: str
    verdict: Verdict
    compile_time: float
    cut_short: bool = False
    avoid: tuple[cirq.Qid, ...] = field(default=(), repr=False)
    noise: NoiseModel | None = field(default=None, repr=False)
    checks: tuple[tuple[str, ...], ...] = field(default=(), repr=False)
    _blocks: tuple[CodedBlock, ...] = field(default=(), repr=False)

    @property
    def cost(self) -> Cost:
        """Its `cnots` are all the two-qubit gates."""
        return cost_of(self.circuit)

    @property
    def depth(self) -> int:
        """The longest chain of CZs and measurements, once each gate is written in CZs."""
        return depth_of(self.circuit)

    def estimate(self, noise: NoiseModel | None = None) -> Estimate:
        """The duration, the error budget, and the share of shots that the checks keep.

        Args:
            noise: By default the model that `route` was given, or else the device's own.

        Example:
            >>> import cirq, qlnc_cirq as qlnc
            >>> a, b = cirq.LineQubit.range(2)
            >>> routed = qlnc.route(cirq.Circuit(cirq.CNOT(a, b)), "grid:1x2")
            >>> routed.estimate(qlnc.NoiseModel(one_qubit_ns=0, two_qubit_ns=40)).duration_ns
            40.0
        """
        rates = Rates(noise_for(self.device, self.noise if noise is None else noise), self.device)
        return estimate_circuit(self.circuit, self.checks, rates, self.device.google_chip)

    def to_native(self, *, decouple: bool = False) -> cirq.Circuit:
        """PhasedXZ with SYC on Google's Sycamore chips, and with CZ on any other.

        Measurements gather into few rounds, and symbols stay symbols. `decouple` adds dynamical
        decoupling, which `estimate` does not model.

        Example:
            >>> import cirq, qlnc_cirq as qlnc
            >>> a, b = cirq.LineQubit.range(2)
            >>> routed = qlnc.route(cirq.Circuit(cirq.CNOT(a, b)), "grid:1x2")
            >>> [op.gate for op in routed.to_native().all_operations() if len(op.qubits) == 2]
            [cirq.CZ]
        """
        return to_native(self.circuit, self.device.google_chip, decouple=decouple)

    def to_native_with_frame(self) -> tuple[cirq.Circuit, PauliFrame]:
        """The native circuit with no classical control, and the corrections that it still needs.

        A qubit's last measurement needs `frame.flips(result, qubit, "Z")` added to it.

        Raises:
            QLNCError: If a correction meets a gate that it cannot be pushed past.

        Example:
            >>> import cirq, qlnc_cirq as qlnc
            >>> a, b = cirq.LineQubit.range(2)
            >>> ends = {a: (0, 0), b: (0, 8)}
            >>> far = qlnc.route(cirq.Circuit(cirq.CZ(a, b)), "grid:1x9", initial_mapping=ends)
            >>> circuit, frame = far.to_native_with_frame()
            >>> any(op.classical_controls for op in circuit.all_operations())
            False
        """
        try:
            bare, frame = split_frame(unfolded(self.circuit), frozenset(self._users_keys))
        except NeedsFeedForward as reason:
            raise QLNCError(f"{reason} Use to_native, or route with feed_forward=False.") from None
        return to_native(bare, self.device.google_chip), frame

    def to_qasm(self, *, physical_qubits: bool = False, xor_conditions: bool = False) -> str:
        """OpenQASM 3 that Qiskit loads. Keys become registers, and symbols become inputs.

        Args:
            physical_qubits: Write `$n`, with the device's own numbers. Otherwise wire i is the
                circuit's i-th qubit, sorted.
            xor_conditions: Write one `if` for each correction, and not one for each outcome.
                Qiskit's importer does not load that form.

        Example:
            >>> import cirq, qlnc_cirq as qlnc
            >>> a, b = cirq.LineQubit.range(2)
            >>> routed = qlnc.route(cirq.Circuit(cirq.CNOT(a, b)), "grid:1x2")
            >>> routed.to_qasm().splitlines()[0]
            'OPENQASM 3.0;'
        """
        self._warn_of_folds()
        physical_on = self.device if physical_qubits else None
        return to_qasm(
            self.circuit, self._users_keys, physical_on=physical_on, xor_conditions=xor_conditions
        )

    def to_qiskit(self, *, decouple: bool = False) -> Any:
        """A `QuantumCircuit` on the device's own qubit numbers, in its own gates.

        Example:
            >>> import cirq, qlnc_cirq as qlnc
            >>> a, b = cirq.LineQubit.range(2)
            >>> routed = qlnc.route(cirq.Circuit(cirq.CNOT(a, b)), "grid:1x2")
            >>> routed.to_qiskit().num_nonlocal_gates()
            1
        """
        self._warn_of_folds()
        return to_qiskit(self.circuit, self.device, decouple=decouple)

    def to_stim(self) -> stim.Circuit:
        """A Clifford circuit, with feedback. Qubit i is the circuit's i-th qubit, sorted.

        Each of the user's measurements has its key as a tag, and each check is a `DETECTOR`.

        Example:
            >>> import cirq, qlnc_cirq as qlnc
            >>> a, b = cirq.LineQubit.range(2)
            >>> routed = qlnc.route(cirq.Circuit(cirq.CNOT(a, b)), "grid:1x2")
            >>> routed.to_stim().num_qubits
            2
        """
        return to_stim(unfolded(self.circuit), self._users_keys, self.checks, tag_names=True)

    def to_cirq_json(self) -> str:
        """The circuit, for `cirq.read_json`.

        Example:
            >>> import cirq, qlnc_cirq as qlnc
            >>> a, b = cirq.LineQubit.range(2)
            >>> routed = qlnc.route(cirq.Circuit(cirq.CNOT(a, b)), "grid:1x2")
            >>> cirq.read_json(json_text=routed.to_cirq_json()) == routed.circuit
            True
        """
        return circuit_to_json(self.circuit)

    def save(self, path: PathLike) -> None:
        """Writes a versioned JSON file, for `load_route`.

        Example:
            >>> import cirq, qlnc_cirq as qlnc
            >>> a, b = cirq.LineQubit.range(2)
            >>> routed = qlnc.route(cirq.Circuit(cirq.CNOT(a, b)), "grid:1x2")
            >>> routed.save("cnot.json")
            >>> qlnc.load_route("cnot.json").circuit == routed.circuit
            True
        """
        write_file(path, text_for_file(vars(self)))

    def run(
        self,
        sampler: Any,
        repetitions: int = 1000,
        *,
        param_resolver: cirq.ParamResolverOrSimilarType = None,
    ) -> ResultDict:
        """Runs the native circuit, and returns a `cirq.Result` with the user's keys alone.

        Corrections are applied to the results where all of them can be. Shots in which a check is
        odd are left out: the result's `share_kept` and `shots_run` say how many.

        Args:
            sampler: Cirq's, or a Qiskit `SamplerV2`.
            repetitions: How many shots to run.
            param_resolver: A value for each symbol.

        Example:
            >>> import cirq, qlnc_cirq as qlnc
            >>> a, b = cirq.LineQubit.range(2)
            >>> circuit = cirq.Circuit(cirq.X(a), cirq.CNOT(a, b), cirq.measure(b, key="b"))
            >>> qlnc.route(circuit, "grid:1x2").run(cirq.Simulator(), 5).histogram(key="b")
            Counter({1: 5})
        """
        return run(
            self.circuit,
            self.original,
            self.device,
            self.checks,
            sampler,
            repetitions,
            param_resolver,
        )

    def draw(self) -> "Picture":
        """The route on the chip, and the codes of its largest blocks.

        Example:
            >>> import cirq, qlnc_cirq as qlnc
            >>> a, b = cirq.LineQubit.range(2)
            >>> routed = qlnc.route(cirq.Circuit(cirq.CNOT(a, b)), "grid:1x2")
            >>> routed.draw().savefig("route.svg")
        """
        from qlnc_cirq._pictures.route import draw_route

        ends = {
            qubit: (start, self.final_mapping[qubit])
            for qubit, start in self.initial_mapping.items()
        }
        title = "\n".join(self._summary()[:2])
        return draw_route(
            self.circuit, self._users_keys, ends, self.device, self.avoid, self._blocks, title
        )

    def __str__(self) -> str:
        return "\n".join(map(printable, self._summary()))

    def _repr_html_(self) -> str:
        title, *lines = (html.escape(line) for line in str(self).splitlines())
        return f"<p><b>{title}</b><br>{'<br>'.join(lines)}</p>"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _summary(self) -> list[str]:
        cost, estimate = self.cost, self.estimate()
        kept = f", keeping {estimate.share_kept:.0%} of the shots" if self.checks else ""
        return [
            f"A circuit of {len(self.initial_mapping)} qubits, routed for {self.objective} "
            f"on {cost.qubits} qubits of {self.device.name}",
            f"Depth {self.depth}, {cost.moments} moments, {cost.cnots} two-qubit gates",
            f"Estimated: {estimate.duration_ns:,.0f} ns, error {estimate.error:.3g}{kept}",
            f"{'Proved' if self.verdict else 'Not proved'}: {self.verdict}",
        ]

    @property
    def _users_keys(self) -> tuple[str, ...]:
        return keys_written(self.original)

    def _warn_of_folds(self) -> None:
        folds = (fold_of(operation) for operation in self.circuit.all_operations())
        if keys := sorted({fold.key for fold in folds if fold}):
            warnings.warn(
                f"This export lacks the keys {brief(keys)}: it has their raw bits under other "
                "names, which still need correcting by the relays' outcomes. Routed.run does "
                "that, and the comments that end to_qasm's text say how.",
                stacklevel=3,
            )


def load_route(path: PathLike) -> Routed:
    """Reads a file from `Routed.save`, and proves its circuit again.

    A route that the proof cannot judge still loads, with a falsy `verdict`.

    Example:
        >>> import cirq, qlnc_cirq as qlnc
        >>> a, b = cirq.LineQubit.range(2)
        >>> qlnc.route(cirq.Circuit(cirq.CNOT(a, b)), "grid:2x2").save("route.json")
        >>> qlnc.load_route("route.json").verdict.ok
        True
    """
    with naming(path):
        stored = unverified_route(parse_json_object(read_text(path)))
        verdict = verify_route(
            stored.original,
            stored.circuit,
            stored.initial_mapping,
            stored.final_mapping,
            stored.device,
            checks=stored.checks,
        )
        if verdict.decided and not verdict:
            raise QLNCError(f"The stored route is wrong. {verdict}")
        if touched := stored.circuit.all_qubits() & set(stored.avoid):
            raise QLNCError(f"The stored route is wrong. It uses {min(touched)}, which it avoids.")
        return replace(stored, verdict=verdict)


def unverified_route(document: dict[str, Any]) -> Routed:
    """What a saved route's JSON says, with a verdict that is still undecided."""
    verdict = Verdict(False, "The route has not been proved since it was read.", decided=False)
    return Routed(**fields_from_document(document), verdict=verdict)
