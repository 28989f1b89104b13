"""IQM's quantum architectures: the static one, the calibrated one, and their older form."""

from typing import Any

from qlnc_cirq._devices.device import Device, as_coupler, live_device
from qlnc_cirq._devices.qubits import parse_qubit
from qlnc_cirq._devices.vendors.fields import as_object, parts
from qlnc_cirq._errors import QLNCError
from qlnc_cirq._files.text import as_list

# A qubit needs one gate of each kind. The second name of each is the older one.
_NEEDS = (("prx", "phased_rx"), ("measure", "measurement"))


def from_architecture(fields: dict[str, Any], name: str) -> Device:
    """Where the file says on which qubits each gate is calibrated, the rest are dead."""
    loci = _loci(fields)
    listed = fields.get("connectivity", fields.get("qubit_connectivity", []))
    pairs = as_list(loci.get("cz", listed), "'connectivity'")
    resonators = as_list(fields.get("computational_resonators") or [], "The resonators")
    ends = [end for pair in pairs for end in as_list(pair, "A coupler")]
    if loci.get("move") or any(resonator in ends for resonator in resonators):
        raise QLNCError(
            "This chip couples its qubits through a shared resonator, which runs one gate at a "
            "time. Only chips with couplers between qubits can be compiled for."
        )
    qubits = [parse_qubit(label) for label in as_list(fields.get("qubits"), "'qubits'")]
    dead = set()
    for gate in (gate for names in _NEEDS for gate in names if gate in loci):
        sites = [as_list(site, "A locus") for site in as_list(loci[gate], "A gate's loci")]
        dead |= set(qubits) - {parse_qubit(label) for site in sites for label in site}
    title = fields.get("dut_label") or fields.get("name") or name
    return live_device(str(title), qubits, map(as_coupler, pairs), dead)


def _loci(fields: dict[str, Any]) -> dict[str, Any]:
    if isinstance(fields.get("operations"), dict):
        return as_object(fields["operations"], "'operations'")
    return {
        gate: [
            locus
            for _, implementation in parts(stated.get("implementations"))
            for locus in as_list(implementation.get("loci"), "'loci'")
        ]
        for gate, stated in parts(fields.get("gates"))
    }
