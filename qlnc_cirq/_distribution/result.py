"""A verified circuit, and all that can be done with it."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import cirq
import stim

from qlnc_cirq._devices.device import Device
from qlnc_cirq._devices.groups import Groups
from qlnc_cirq._devices.noise_model import NoiseModel, noise_for
from qlnc_cirq._distribution.lower_bound import LowerBound
from qlnc_cirq._distribution.result_file import fields_from_file, text_for_file
from qlnc_cirq._errors import SearchInterrupted as SearchInterrupted
from qlnc_cirq._errors import choose
from qlnc_cirq._files.circuits import circuit_to_json
from qlnc_cirq._files.text import PathLike
from qlnc_cirq._files.writing import write_file
from qlnc_cirq._formalism.gates import require_qubits
from qlnc_cirq._hardware.cost import Cost, cost_of
from qlnc_cirq._hardware.estimate import SHOTS, Estimate, estimate_experiments, estimate_state
from qlnc_cirq._hardware.experiment import Experiment, Fidelity, build_experiment, fidelity_bounds
from qlnc_cirq._hardware.frame import PauliFrame, split_frame
from qlnc_cirq._hardware.ibm.circuits import to_qiskit
from qlnc_cirq._hardware.native import to_native
from qlnc_cirq._hardware.qasm_export import to_qasm
from qlnc_cirq._hardware.rates import Rates
from qlnc_cirq._hardware.running import warn_of_reuse, wrapped_qiskit_sampler
from qlnc_cirq._hardware.stim_export import to_stim
from qlnc_cirq._limits import MAX_SEED, MAX_SHOTS, check_integer
from qlnc_cirq._search.paper import PaperDepth

if TYPE_CHECKING:
    from qlnc_cirq._pictures.picture import Picture

_ONE_ROUND = "Call distribute with max_rounds=1."


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """A circuit that `verify` has proved right.

    Attributes:
        circuit: Run from all zeros, it leaves each group in its Bell or GHZ state. Other qubits
            end in standard basis states, and are not reset.
        device: The chip.
        groups: The groups, as qubits.
        avoid: The qubits that the circuit was told not to touch.
        method: The method that found it, such as "checkerboard" or "strands".
        lower_bound: How many CNOT layers are proved necessary.
        compile_time: In seconds.
        cut_short: Whether the time limit or Ctrl-C ended the search. If not, the same seed
            gives the same circuit.
        paper: For the paper's constructions, the depth as the paper counts it.
    """

    circuit: cirq.Circuit = field(repr=False)
    device: Device
    groups: Groups = field(repr=False)
    avoid: tuple[cirq.Qid, ...] = field(default=(), repr=False)
    method: str
    lower_bound: LowerBound
    compile_time: float
    cut_short: bool = False
    paper: PaperDepth | None = None

    @property
    def cost(self) -> Cost:
        return cost_of(self.circuit)

    def to_qasm(self, *, physical_qubits: bool = False, xor_conditions: bool = False) -> str:
        """OpenQASM 3 that Qiskit and Cirq both load. Wire i is the circuit's i-th qubit, sorted.

        Args:
            physical_qubits: Write `$n`, with the device's own numbers.
            xor_conditions: Write one `if` for each correction, and not one for each outcome.
                Neither Qiskit's importer nor Cirq's loads that form.
        """
        require_qubits(self.groups[0], "OpenQASM")
        physical_on = self.device if physical_qubits else None
        return to_qasm(self.circuit, physical_on=physical_on, xor_conditions=xor_conditions)

    def to_qiskit(self, *, decouple: bool = False) -> Any:
        """A `QuantumCircuit` on the device's own qubit numbers, in its own gates."""
        require_qubits(self.groups[0], "Qiskit")
        return to_qiskit(self.circuit, self.device, decouple=decouple)

    def to_stim(self) -> stim.Circuit:
        """A Stim circuit with feedback. Qubit i is the circuit's i-th qubit, sorted."""
        require_qubits(self.groups[0], "Stim")
        return to_stim(self.circuit)

    def to_cirq_json(self) -> str:
        """The circuit, for `cirq.read_json`."""
        return circuit_to_json(self.circuit)

    def save(self, path: PathLike) -> None:
        """Writes a versioned JSON file, for `load_result`."""
        write_file(path, text_for_file(vars(self)))

    def to_native(self, *, decouple: bool = False) -> cirq.Circuit:
        """The circuit in the chip's gates, with the corrections kept as feed-forward.

        The gates are PhasedXZ with SYC on Google's Sycamore chips, and with CZ on any other.
        `decouple` adds dynamical decoupling, which `estimate` does not model.
        """
        require_qubits(self.groups[0], "Compiling to native gates")
        return to_native(self.circuit, self.device.google_chip, aligned=True, decouple=decouple)

    def to_native_with_frame(self) -> tuple[cirq.Circuit, PauliFrame]:
        """The native circuit with no classical control, and the corrections that it still needs."""
        require_qubits(self.groups[0], "Compiling to native gates")
        bare, frame = split_frame(self.circuit)
        return to_native(bare, self.device.google_chip, aligned=True), frame

    def experiment(self, basis: str) -> Experiment:
        """A native circuit with no classical control, which measures the groups in "X" or "Z".

        On a Google chip, it warns if a measured qubit is used again.
        """
        experiment = self._experiment(basis)
        warn_of_reuse(experiment.circuit, self.device, _ONE_ROUND, stacklevel=2)
        return experiment

    def _experiment(self, basis: str) -> Experiment:
        require_qubits(self.groups[0], "An experiment")
        basis = choose("basis", basis, ("X", "Z"))
        experiment = build_experiment(self.circuit, self.groups, basis, self.device.google_chip)
        return replace(experiment, device=self.device)

    def measure_fidelity(self, sampler: Any, repetitions: int = 1000) -> tuple[Fidelity, ...]:
        """Runs both experiments, and returns a lower bound on each group's fidelity.

        The sampler is Cirq's or Qiskit's.
        """
        check_integer("repetitions", repetitions, 1)
        wrapped = wrapped_qiskit_sampler(sampler, self.device, "measure_fidelity")
        experiments = [self._experiment(basis) for basis in "XZ"]
        warn_of_reuse(experiments[0].circuit, self.device, _ONE_ROUND, stacklevel=2)
        circuits = [experiment.circuit for experiment in experiments]
        if wrapped is None:
            results = [sampler.run(circuit, repetitions=repetitions) for circuit in circuits]
        else:  # as one job, since each waits in the backend's queue
            results = [runs[0] for runs in wrapped.run_batch(circuits, repetitions=repetitions)]
        in_x, in_z = map(Experiment.decode, experiments, results)
        return fidelity_bounds(self.groups, in_x, in_z)

    def estimate(
        self,
        noise: NoiseModel | None = None,
        *,
        as_measured: bool = False,
        shots: int = SHOTS,
        seed: int = 0,
    ) -> Estimate:
        """The duration, the error budget, and each group's fidelity, sampled with Stim.

        Args:
            noise: By default the chip's median calibration, or else `NoiseModel()`.
            as_measured: Predict what `measure_fidelity` would report, which is lower: it is a
                bound, and it includes the errors of reading the groups.
            shots: How many noisy runs to sample.
            seed: For the sampling.
        """
        require_qubits(self.groups[0], "The noise model")
        check_integer("shots", shots, 1, MAX_SHOTS)
        check_integer("seed", seed, 0, MAX_SEED)
        rates = Rates(noise_for(self.device, noise), self.device)
        estimator = estimate_experiments if as_measured else estimate_state
        return estimator(self.circuit, self.groups, rates, self.device.google_chip, shots, seed)

    def draw(self) -> "Picture":
        """The circuit on the chip: streams, CNOT layers, coded relays and measurement bases."""
        from qlnc_cirq._pictures.code import draw_code

        return draw_code(self.circuit, self.groups, self.device, self.avoid, self.method)

    def draw_steps(self) -> "Picture":
        """The parity formulas after each CNOT layer, as in the paper's figures."""
        from qlnc_cirq._pictures.steps import draw_steps

        return draw_steps(self.circuit, self.groups, self.device)


def load_result(path: PathLike) -> Result:
    """Reads a file from `Result.save`, and verifies its circuit again."""
    return Result(**fields_from_file(path))
