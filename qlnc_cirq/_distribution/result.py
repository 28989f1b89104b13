"""A verified circuit, and all that can be done with it."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import cirq
import stim

from qlnc_cirq._devices.device import Device
from qlnc_cirq._devices.groups import Groups
from qlnc_cirq._devices.noise_model import NoiseModel, noise_for
from qlnc_cirq._distribution.lower_bound import LowerBound
from qlnc_cirq._distribution.result_file import fields_from_file, text_for_file
from qlnc_cirq._errors import QLNCError, brief, choose
from qlnc_cirq._files.text import PathLike
from qlnc_cirq._files.writing import write_file
from qlnc_cirq._formalism.gates import require_qubits
from qlnc_cirq._hardware import exports
from qlnc_cirq._hardware.cost import Cost, cost_of
from qlnc_cirq._hardware.estimate import SHOTS, Estimate, estimate_experiments, estimate_state
from qlnc_cirq._hardware.experiment import Experiment, Fidelity, build_experiment, fidelity_bounds
from qlnc_cirq._hardware.frame import PauliFrame, split_frame
from qlnc_cirq._hardware.native import to_native
from qlnc_cirq._hardware.rates import Rates
from qlnc_cirq._limits import MAX_SEED, MAX_SHOTS, check_integer
from qlnc_cirq._search.paper import PaperDepth

if TYPE_CHECKING:
    from qlnc_cirq._pictures.picture import Picture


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

    def to_qasm(self) -> str:
        """OpenQASM 3 that Qiskit and Cirq both load. Wire i is the circuit's i-th qubit, sorted."""
        require_qubits(self.groups[0], "OpenQASM")
        return exports.to_qasm(self.circuit)

    def to_stim(self) -> stim.Circuit:
        """A Stim circuit with feedback. Qubit i is the circuit's i-th qubit, sorted."""
        require_qubits(self.groups[0], "Stim")
        return exports.to_stim(self.circuit)

    def to_cirq_json(self) -> str:
        """The circuit, for `cirq.read_json`."""
        return cirq.to_json(self.circuit)

    def save(self, path: PathLike) -> None:
        """Writes a versioned JSON file, for `load_result`."""
        write_file(path, text_for_file(vars(self)))

    def to_native(self) -> cirq.Circuit:
        """The circuit in the chip's gates, with the corrections kept as feed-forward.

        The gates are PhasedXZ with SYC on Google's Sycamore chips, and with CZ on any other.
        """
        require_qubits(self.groups[0], "Compiling to native gates")
        return to_native(self.circuit, self.device.google_chip, aligned=True)

    def to_native_with_frame(self) -> tuple[cirq.Circuit, PauliFrame]:
        """The native circuit with no classical control, and the corrections that it still needs."""
        return split_frame(self.to_native())

    def experiment(self, basis: str) -> Experiment:
        """A native circuit with no classical control, which measures the groups in "X" or "Z"."""
        require_qubits(self.groups[0], "An experiment")
        basis = choose("basis", basis, ("X", "Z"))
        return build_experiment(self.circuit, self.groups, basis, self.device.google_chip)

    def measure_fidelity(
        self, sampler: cirq.Sampler, repetitions: int = 1000
    ) -> tuple[Fidelity, ...]:
        """Runs both experiments, and returns a lower bound on each group's fidelity."""
        check_integer("repetitions", repetitions, 1)
        if not callable(getattr(sampler, "run", None)):
            raise QLNCError(f"measure_fidelity takes a cirq.Sampler, not {brief(sampler)}.")
        in_x, in_z = (
            experiment.decode(sampler.run(experiment.circuit, repetitions=repetitions))
            for experiment in map(self.experiment, "XZ")
        )
        return fidelity_bounds(self.groups, in_x, in_z)

    def estimate(
        self,
        noise: NoiseModel | None = None,
        *,
        as_measured: bool = False,
        shots: int = SHOTS,
        seed: int = 0,
    ) -> Estimate:
        """The duration, and each group's fidelity, sampled with Stim.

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


class SearchInterrupted(KeyboardInterrupt):
    """Ctrl-C stopped `distribute`. `result` holds the best verified circuit so far."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result
