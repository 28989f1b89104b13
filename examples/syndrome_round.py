"""A syndrome round of the Steane code, whose checks do not fit a square grid, exported to Stim."""

import cirq
import stim

import qlnc_cirq as qlnc

data = cirq.NamedQubit.range(7, prefix="d")
supports = [[data[n] for n in range(7) if (n + 1) >> bit & 1] for bit in range(3)]
syndrome_round = cirq.Circuit(
    cirq.measure_single_paulistring(cirq.DensePauliString(pauli * 4).on(*support), f"{pauli}{bit}")
    for pauli in "ZX"
    for bit, support in enumerate(supports)
)

routed = qlnc.route(syndrome_round, "willow_pink", pin_data=True)  # so that rounds can follow
print(routed)
assert routed.verdict
routed.draw().save("syndrome_round.png")  # the chip, and the codes of the three largest checks

one_round = routed.to_stim()
wire = {site: n for n, site in enumerate(sorted(routed.circuit.all_qubits()))}
data_wires = [wire[routed.initial_mapping[qubit]] for qubit in data]
relay_wires = sorted(set(wire.values()) - set(data_wires))


def syndrome(simulator):
    """Runs a round, and gives the outcome of each check. Stim has its key as a tag."""
    simulator.reset(*relay_wires)
    outcomes = {}
    for instruction in one_round:
        simulator.do(instruction)
        if instruction.name.startswith("M") and instruction.tag:
            outcomes[instruction.tag] = simulator.current_measurement_record()[-1]
    return outcomes


for position, data_wire in enumerate(data_wires, 1):
    simulator = stim.TableauSimulator(seed=position)
    before = syndrome(simulator)
    simulator.y(data_wire)
    after = syndrome(simulator)
    for pauli in "ZX":  # the checks that change spell the error's position in binary
        changed = [before[f"{pauli}{bit}"] != after[f"{pauli}{bit}"] for bit in range(3)]
        assert sum(flip << bit for bit, flip in enumerate(changed)) == position
print("Two rounds locate a Y error on any of the seven qubits.")
