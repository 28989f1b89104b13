"""From standard gates to a backend's own, by the few of Qiskit's passes that a route needs."""

from typing import Any

from qiskit.circuit.equivalence_library import SessionEquivalenceLibrary
from qiskit.circuit.library import IGate
from qiskit.transpiler import CouplingMap, PassManager, TranspilerError, passes
from qiskit.transpiler.basepasses import TransformationPass
from qiskit.transpiler.passes.utils import control_flow

from qlnc_cirq._devices.device import Device
from qlnc_cirq._errors import QLNCError
from qlnc_cirq._hardware.ibm.target import instructions_of, qiskit_target
from qlnc_cirq._hardware.ibm.writing import IDENTITY_LABEL

_PLAIN = ["cx", "cz", "u", "rz", "sx", "x", "measure", "reset", "delay", "if_else", "while_loop"]


class _RestoreIdentities(TransformationPass):
    @control_flow.trivial_recurse
    def run(self, dag: Any) -> Any:
        for node in dag.named_nodes("barrier"):
            if node.label == IDENTITY_LABEL:
                dag.substitute_node(node, IGate())
        return dag


def translated(circuit: Any, device: Device) -> Any:
    """In the backend's gates and directions. No qubit moves, and no two-qubit gate is merged."""
    if (instructions := instructions_of(device)) is None:
        return _RestoreIdentities()(circuit)
    target = qiskit_target(instructions)
    directions = [s for sites in instructions.sites.values() for s in sites if len(s) == 2]
    stages = [
        passes.SetLayout(list(range(circuit.num_qubits))),
        passes.ApplyLayout(),
        # Turned round as CNOTs first: on a chip that mixes cx and ecr, translation needs that.
        passes.BasisTranslator(SessionEquivalenceLibrary, _PLAIN),
        passes.GateDirection(CouplingMap(directions)),
        passes.BasisTranslator(SessionEquivalenceLibrary, None, target),
        passes.GateDirection(None, target),
        passes.BasisTranslator(SessionEquivalenceLibrary, None, target),
        passes.Optimize1qGatesDecomposition(target=target),
        *([_RestoreIdentities()] if "id" in target else []),
    ]
    try:
        return PassManager(stages).run(circuit)
    except TranspilerError:
        raise QLNCError(
            f"Qiskit cannot write this circuit in the gates of {device.name}: "
            f"{', '.join(instructions.sites)}. Load the backend itself, or its CouplingMap."
        ) from None
