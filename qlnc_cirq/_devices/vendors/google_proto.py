"""Google's device specification, as a text proto."""

from qlnc_cirq._devices.device import Device
from qlnc_cirq._errors import QLNCError


def from_google_proto(text: str, name: str) -> Device:
    from cirq_google.api.v2 import device_pb2
    from google.protobuf import text_format

    try:
        spec = text_format.Parse(text, device_pb2.DeviceSpecification())
    except (text_format.ParseError, ValueError) as error:
        raise QLNCError(f"This is not a valid device specification: {str(error)[:300]}") from None
    couplers = [
        tuple(target.ids)
        for targets in spec.valid_targets
        if targets.target_ordering != device_pb2.TargetSet.SUBSET_PERMUTATION
        for target in targets.targets
        if len(target.ids) == 2
    ]
    return Device(name, spec.valid_qubits, couplers)
