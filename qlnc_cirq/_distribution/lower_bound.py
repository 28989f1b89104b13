"""What any circuit for a task must cost."""

from dataclasses import dataclass

from qlnc_cirq._distribution.problem import Problem
from qlnc_cirq._search.bounds import least_cnot_layers, least_moments
from qlnc_cirq._search.schedule import Schedule


@dataclass(frozen=True)
class LowerBound:
    """How many CNOT layers and moments are proved necessary, and for which circuits.

    Every circuit meant starts from all zeros, and keeps to the couplers and off avoided qubits.

    Attributes:
        cnot_layers: Each circuit of the class `circuits` has this many moments with a CNOT,
            or more.
        circuits: "any" is every circuit of CNOTs, one-qubit gates, measurements and feed-forward.
            "one-round" is every circuit of H, CNOT, measurements and Pauli corrections that uses
            no qubit again once it is measured.
        optimal: Whether the result is in that class and has just `cnot_layers` layers. This says
            nothing of circuits outside the class, nor of moments.
        reason: The proof of `cnot_layers`, in a few words.
        moments: Each circuit of H, CNOT, measurements and Pauli corrections, in any number of
            rounds, has this many moments, or more. It is 0 if a stored result has no such bound.
        shallowest: Whether the result has just so many, so that no method can do better.
        moments_reason: The proof of `moments`, in a few words.

    For qudits, H is the Fourier gate and a CNOT has any weight.

    Example:
        >>> import qlnc_cirq as qlnc
        >>> bound = qlnc.distribute("grid:1x9", [[(0, 0), (0, 8)]], max_rounds=1).lower_bound
        >>> bound.cnot_layers, bound.optimal, bound.moments, bound.shallowest
        (2, True, 6, True)
    """

    cnot_layers: int
    circuits: str
    optimal: bool
    reason: str
    moments: int = 0
    shallowest: bool = False
    moments_reason: str = ""

    def __str__(self) -> str:
        whom, verdict = "any circuit", "optimal"
        if self.circuits != "any":
            # Results that were stored with no bound on moments had a narrower proof.
            gates = "H and CNOT gates" if self.moments else "CNOTs, with H only first and last,"
            whom, verdict = f"a one-round circuit of {gates}", "optimal among those"
        verdict = verdict if self.optimal else "not proved optimal"
        text = f"{whom} needs {self.cnot_layers} or more CNOT layers ({self.reason}); {verdict}"
        if self.moments:
            text += f". Any circuit of our gates needs {self.moments} or more moments"
            text += f" ({self.moments_reason}){'; none is shallower' * self.shallowest}"
        return text


def lower_bound(problem: Problem, plan: Schedule, least_one_round_layers: int) -> LowerBound:
    """The strongest bounds that apply to a circuit of this one's class."""
    layers, reason = least_cnot_layers(problem.network, problem.task)
    moments, moments_reason = least_moments(problem.network, problem.task)
    circuits, rank = "any", plan.rank
    if least_one_round_layers > layers and not plan.reuses_measured_qubits:
        layers, circuits, reason = least_one_round_layers, "one-round", "CP-SAT ruled out fewer"
    optimal, shallowest = rank.cnot_layers == layers, rank.moments == moments
    return LowerBound(layers, circuits, optimal, reason, moments, shallowest, moments_reason)
