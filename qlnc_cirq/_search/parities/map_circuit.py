"""A circuit of CNOTs on numbered wires, and its layers."""

from typing import NamedTuple

from qlnc_cirq._search.network import Edge


class MapCircuit(NamedTuple):
    """Input j starts on wire `inputs[j]`, and output i ends on wire `outputs[i]`."""

    cnots: tuple[Edge, ...]  # (control, target), in order
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]

    def inverse(self) -> "MapCircuit":
        return MapCircuit(self.cnots[::-1], self.outputs, self.inputs)

    def layers(self) -> list[list[Edge]]:
        """Each CNOT goes as early as it commutes to, and cancels a twin that it meets."""
        layers: list[dict[int, Edge]] = []  # each by wire
        for cnot in self.cnots:
            (control, target), earliest, twin = cnot, len(layers), None
            for time in reversed(range(len(layers))):
                at_control, at_target = (layers[time].get(wire, (-1, -1)) for wire in cnot)
                if at_control == cnot:
                    twin = layers[time]
                if twin or at_control[1] == control or at_target[0] == target:
                    break
                if control not in layers[time] and target not in layers[time]:
                    earliest = time
            if twin:
                del twin[control], twin[target]
                continue
            if earliest == len(layers):
                layers.append({})
            layers[earliest] |= dict.fromkeys(cnot, cnot)
        return [list(dict.fromkeys(layer.values())) for layer in layers if layer]

    def packed(self) -> "MapCircuit":
        return self._replace(cnots=tuple(cnot for layer in self.layers() for cnot in layer))
