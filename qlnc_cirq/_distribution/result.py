"""A verified circuit, and all that can be done with it."""

import html
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import cirq
import stim

from qlnc_cirq._devices.device import Device
from qlnc_cirq._devices.groups import Groups, describe_task
from qlnc_cirq._devices.noise_model import NoiseModel, noise_for
from qlnc_cirq._distribution.lower_bound import LowerBound
from qlnc_cirq._distribution.result_file import fields_from_file, text_for_file
from qlnc_cirq._errors import QLNCError, choose
from qlnc_cirq._files.circuits import circuit_to_json
from qlnc_cirq._files.text import PathLike
from qlnc_cirq._files.writing import write_file
from qlnc_cirq._formalism.gates import require_qubits
from qlnc_cirq._hardware.checks import Checks
from qlnc_cirq._hardware.estimates.cost import Cost, cost_of
from qlnc_cirq._hardware.estimates.estimate import (
    SHOTS,
    Estimate,
    estimate_experiments,
    estimate_state,
)
from qlnc_cirq._hardware.estimates.noisy_state import noisy_state
from qlnc_cirq._hardware.estimates.rates import Rates
from qlnc_cirq._hardware.exports.qasm import to_qasm
from qlnc_cirq._hardware.exports.stim_text import to_stim
from qlnc_cirq._hardware.ibm.circuits import to_qiskit
from qlnc_cirq._hardware.native.circuits import to_native
from qlnc_cirq._hardware.runs.experiment import (
    Experiment,
    Fidelity,
    build_experiment,
    fidelity_bounds,
)
from qlnc_cirq._hardware.runs.frame import PauliFrame, split_frame
from qlnc_cirq._hardware.runs.running import warn_of_reuse, wrapped_qiskit_sampler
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
        lower_bound: How many CNOT layers and moments are proved necessary.
        compile_time: In seconds.
        cut_short: Whether the time limit or Ctrl-C ended the search. If not, the same seed
            gives the same circuit.
        paper: For the paper's constructions, the depth as the paper counts it.
        checks: With `detect_errors`, sets of keys whose parity is even unless an error occurred.
        guards: For each group, the places in `checks` of those that guard it. A group keeps a
            shot if they are all even.

    Example:
        >>> import qlnc_cirq as qlnc
        >>> result = qlnc.distribute("butterfly", [[1, 6], [3, 4]], method="code")
        >>> len(result.circuit), result.cost.measurement_rounds, result.to_stim().num_qubits
        (7, 1, 6)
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
    checks: tuple[tuple[str, ...], ...] = field(default=(), repr=False)
    guards: tuple[tuple[int, ...], ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        if not self.checks:
            object.__setattr__(self, "guards", ((),) * len(self.groups))

    @property
    def _checks(self) -> Checks:
        return Checks(self.checks, self.guards)

    @property
    def cost(self) -> Cost:
        return cost_of(self.circuit)

    def to_qasm(self, *, physical_qubits: bool = False, xor_conditions: bool = False) -> str:
        """OpenQASM 3 that Qiskit and Cirq both load. Wire i is the circuit's i-th qubit, sorted.

        Args:
            physical_qubits: Write `$n`, with the device's own numbers.
            xor_conditions: Write one `if` for each correction, and not one for each outcome.
                Neither Qiskit's importer nor Cirq's loads that form.

        Example:
            >>> import qlnc_cirq as qlnc
            >>> result = qlnc.distribute("grid:1x2", [[(0, 0), (0, 1)]])
            >>> result.to_qasm(physical_qubits=True).splitlines()[-2:]
            ['h $0;', 'cx $0, $1;']
        """
        require_qubits(self.groups[0], "OpenQASM")
        physical_on = self.device if physical_qubits else None
        return to_qasm(self.circuit, physical_on=physical_on, xor_conditions=xor_conditions)

    def to_qiskit(self, *, decouple: bool = False) -> Any:
        """A `QuantumCircuit` on the device's own qubit numbers, in its own gates.

        Example:
            >>> import qlnc_cirq as qlnc
            >>> result = qlnc.distribute("grid:1x2", [[(0, 0), (0, 1)]])
            >>> result.to_qiskit().num_qubits
            2
        """
        require_qubits(self.groups[0], "Qiskit")
        return to_qiskit(self.circuit, self.device, decouple=decouple)

    def to_stim(
        self,
        *,
        noise: NoiseModel | bool | None = None,
        group: int | None = None,
        count_wait: bool = False,
    ) -> stim.Circuit:
        """A Stim circuit with feedback, and a `DETECTOR` for each check.

        Qubit i is the circuit's i-th qubit, sorted.

        Args:
            noise: A model, or True for the device's. The circuit then has the noise that
                `estimate` samples, and an observable for each stabiliser of each group, for sinter.
            group: Keep only the checks and observables of the group at this place in `groups`.
            count_wait: As for `estimate`.

        Example:
            >>> import qlnc_cirq as qlnc
            >>> pair = [(0, 0), (0, 3)]
            >>> result = qlnc.distribute("grid:1x4", [pair], method="unitary", detect_errors=True)
            >>> noisy = result.to_stim(noise=True)
            >>> noisy.num_detectors, noisy.num_observables
            (2, 2)
        """
        require_qubits(self.groups[0], "Stim")
        groups, places = self.groups, set(range(len(self.checks)))
        if group is not None:
            group = check_integer("group", group, 0, len(groups) - 1)
            groups, places = (groups[group],), set(self.guards[group])
        if noise is None or noise is False:
            return to_stim(self.circuit, checks=[self.checks[place] for place in sorted(places)])
        rates = Rates(noise_for(self.device, None if noise is True else noise), self.device)
        chip = self.device.google_chip
        return noisy_state(
            self.circuit, groups, self.checks, rates, chip, count_wait=count_wait, only=places
        )

    def to_cirq_json(self) -> str:
        """The circuit, for `cirq.read_json`.

        Example:
            >>> import cirq
            >>> import qlnc_cirq as qlnc
            >>> result = qlnc.distribute("grid:1x2", [[(0, 0), (0, 1)]])
            >>> cirq.read_json(json_text=result.to_cirq_json()) == result.circuit
            True
        """
        return circuit_to_json(self.circuit)

    def save(self, path: PathLike) -> None:
        """Writes a versioned JSON file, for `load_result`.

        Example:
            >>> import qlnc_cirq as qlnc
            >>> result = qlnc.distribute("grid:1x2", [[(0, 0), (0, 1)]])
            >>> result.save("pair.json")
            >>> qlnc.load_result("pair.json").circuit == result.circuit
            True
        """
        write_file(path, text_for_file(vars(self)))

    def to_native(self, *, decouple: bool = False) -> cirq.Circuit:
        """The circuit in the chip's gates, with the corrections kept as feed-forward.

        The gates are PhasedXZ with SYC on Google's Sycamore chips, and with CZ on any other.
        `decouple` adds dynamical decoupling, which `estimate` does not model.

        Example:
            >>> import qlnc_cirq as qlnc
            >>> result = qlnc.distribute("grid:1x2", [[(0, 0), (0, 1)]])
            >>> [str(op) for op in result.to_native().all_operations() if len(op.qubits) == 2]
            ['CZ(q(0, 0), q(0, 1))']
        """
        require_qubits(self.groups[0], "Compiling to native gates")
        return self._native(self.circuit, decouple)

    def to_native_with_frame(self) -> tuple[cirq.Circuit, PauliFrame]:
        """The native circuit with no classical control, and the corrections that it still needs.

        Example:
            >>> import qlnc_cirq as qlnc
            >>> result = qlnc.distribute("grid:1x3", [[(0, 0), (0, 2)]], method="chains")
            >>> circuit, frame = result.to_native_with_frame()
            >>> any(op.classical_controls for op in circuit.all_operations())
            False
        """
        require_qubits(self.groups[0], "Compiling to native gates")
        bare, frame = split_frame(self.circuit)
        return self._native(bare), frame

    def _native(self, circuit: cirq.Circuit, decouple: bool = False) -> cirq.Circuit:
        chip, early = self.device.google_chip, bool(self.checks)
        return to_native(circuit, chip, aligned=True, decouple=decouple, turn_early=early)

    def experiment(self, basis: str) -> Experiment:
        """A native circuit with no classical control, which measures the groups in "X" or "Z".

        On a Google chip, it warns if a measured qubit is used again.

        Example:
            >>> import cirq
            >>> import qlnc_cirq as qlnc
            >>> result = qlnc.distribute("grid:1x3", [[(0, 0), (0, 2)]], method="chains")
            >>> experiment = result.experiment("Z")
            >>> shots = cirq.Simulator(seed=0).run(experiment.circuit, repetitions=10)
            >>> first, second = experiment.decode(shots).values()
            >>> bool((first == second).all())
            True
        """
        experiment = self._experiment(basis)
        warn_of_reuse(experiment.circuit, self.device, _ONE_ROUND, stacklevel=2)
        return experiment

    def _experiment(self, basis: str) -> Experiment:
        require_qubits(self.groups[0], "An experiment")
        basis = choose("basis", basis, ("X", "Z"))
        chip = self.device.google_chip
        experiment = build_experiment(self.circuit, self.groups, basis, chip, self._checks)
        return replace(experiment, device=self.device)

    def measure_fidelity(self, sampler: Any, repetitions: int = 1000) -> tuple[Fidelity, ...]:
        """Runs both experiments, and returns a lower bound on each group's fidelity.

        The sampler is Cirq's or Qiskit's. With checks, each bound is over the shots that its group
        keeps, and has their share.

        Example:
            >>> import cirq
            >>> import qlnc_cirq as qlnc
            >>> result = qlnc.distribute("grid:1x2", [[(0, 0), (0, 1)]])
            >>> result.measure_fidelity(cirq.Simulator(seed=0), repetitions=20)[0].value
            1.0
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
        return fidelity_bounds(self.groups, experiments, results)

    def estimate(
        self,
        noise: NoiseModel | None = None,
        *,
        as_measured: bool = False,
        count_wait: bool = False,
        shots: int = SHOTS,
        seed: int = 0,
    ) -> Estimate:
        """The duration, the error budget, and each group's fidelity, sampled with Stim.

        With checks, each fidelity is among the shots that its group keeps, and has their share.

        Args:
            noise: By default the chip's median calibration, or else `NoiseModel()`.
            as_measured: Predict what `measure_fidelity` would report, which is lower: it is a
                bound, and it includes the errors of reading the groups.
            count_wait: Count the members' wait through the checks' readout, as is right if the
                state must be heralded before it is used. By default they are read with the checks.
                A wait for corrections is always counted.
            shots: How many noisy runs to sample.
            seed: For the sampling.

        Example:
            >>> import qlnc_cirq as qlnc
            >>> result = qlnc.distribute("grid:1x2", [[(0, 0), (0, 1)]])
            >>> estimate = result.estimate(qlnc.NoiseModel(two_qubit_error=0.1))
            >>> estimate.duration_ns, round(estimate.mean_fidelity, 1)
            (92.0, 0.9)
        """
        require_qubits(self.groups[0], "The noise model")
        check_integer("shots", shots, 1, MAX_SHOTS)
        check_integer("seed", seed, 0, MAX_SEED)
        rates = Rates(noise_for(self.device, noise), self.device)
        arguments = self.circuit, self.groups, rates, self.device.google_chip, shots, seed
        if not as_measured:
            return estimate_state(*arguments, self._checks, count_wait=bool(count_wait))
        if count_wait:
            raise QLNCError(
                "An experiment reads the members with the checks, so it has no wait to count. "
                "Pass as_measured or count_wait, and not both."
            )
        return estimate_experiments(*arguments, self._checks)

    def draw(self, noise: NoiseModel | None = None) -> "Picture":
        """The circuit on the chip: streams, CNOT layers, coded relays and measurement bases.

        With checks, it rings their qubits, and gives the fidelity and share kept under `noise`.

        Example:
            >>> import qlnc_cirq as qlnc
            >>> result = qlnc.distribute("grid:1x3", [[(0, 0), (0, 2)]], method="chains")
            >>> result.draw().save("chip.svg")
        """
        from qlnc_cirq._pictures.code import draw_code

        caption = ""
        if self.checks:
            plain, waited = (self.estimate(noise, count_wait=wait) for wait in (False, True))
            caption = (
                f"Mean fidelity {plain.mean_fidelity:.3f} ({waited.mean_fidelity:.3f} with the "
                f"wait for checks), {plain.mean_share_kept:.0%} of a group's shots kept"
            )
        return draw_code(
            self.circuit,
            self.groups,
            self.device,
            self.avoid,
            self.method,
            self._checks.by_key(),
            caption,
        )

    def draw_steps(self) -> "Picture":
        """The parity formulas after each CNOT layer, as in the paper's figures.

        Example:
            >>> import qlnc_cirq as qlnc
            >>> result = qlnc.distribute("grid:1x3", [[(0, 0), (0, 2)]], method="chains")
            >>> result.draw_steps().save("steps.svg")
        """
        from qlnc_cirq._pictures.steps import draw_steps

        return draw_steps(self.circuit, self.groups, self.device)

    def _repr_html_(self) -> str:
        cost = self.cost
        title = html.escape(f"{describe_task(self.groups, self.device)}, by {self.method}")
        counts = (
            f"Moments {cost.moments}, CNOTs {cost.cnots}, measurement rounds "
            f"{cost.measurement_rounds}, qubits {cost.qubits}, checks {len(self.checks)}"
        )
        bound = html.escape(f"Lower bound: {self.lower_bound}")
        return f"<p><b>{title}</b><br>{counts}<br>{bound}</p>"


def load_result(path: PathLike) -> Result:
    """Reads a file from `Result.save`, and verifies its circuit again.

    Example:
        >>> import qlnc_cirq as qlnc
        >>> qlnc.distribute("butterfly", [[1, 6], [3, 4]]).save("result.json")
        >>> qlnc.load_result("result.json").groups[0]
        (cirq.LineQubit(1), cirq.LineQubit(6))
    """
    return Result(**fields_from_file(path))
