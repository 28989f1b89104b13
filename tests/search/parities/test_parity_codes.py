"""Codes for parities, judged by Stim's flows."""

import random

import networkx as nx
import pytest
import stim
from search.parities.cases import dense, heavy_hex

import qlnc_cirq as qlnc
from qlnc_cirq._search.clock import Clock, OutOfTime
from qlnc_cirq._search.network import Network
from qlnc_cirq._search.parities.codes import ParityTask, find_parity_code
from qlnc_cirq._search.parities.crossbar import crossbar_code


def chip(name):
    return Network.from_graph(qlnc.load_device(name).graph)


def grid(rows, columns):
    return Network.from_graph(nx.grid_2d_graph(rows, columns))


def anywhere(sums, width=None):
    return ParityTask(tuple(sums), (None,) * (width or len(sums)), (None,) * len(sums))


def find(network, task, free=None, seed=0, **options):
    free = range(network.size) if free is None else free
    return find_parity_code(network, free, task, seed=seed, clock=Clock(600), **options)


def performs(code, task):
    """Whether the code has every flow of the task's CNOTs."""
    sites = code.data_sites + code.sum_sites
    relays = sorted({q for layer in code.layers for arc in layer for q in arc} - set(sites))
    record = {q: f"rec[{number - len(relays)}]" for number, q in enumerate(relays)}
    lines = [f"{'RX' if q in code.plus else 'R'} {q}" for q in relays]
    lines += [f"CX {a} {b}" for layer in code.layers for a, b in layer]
    lines += [f"{'M' if q in code.plus else 'MX'} {q}" for q in relays]
    for gate, ends, fixes in (
        ("CZ", code.data_sites, code.z_fixes),
        ("CX", code.sum_sites, code.x_fixes),
    ):
        lines += [
            f"{gate} {record[q]} {end}" for end, fix in zip(ends, fixes, strict=True) for q in fix
        ]
    circuit = stim.Circuit("\n".join(lines))
    plain = stim.Circuit()
    for mask, target in zip(task.sums, code.sum_sites, strict=True):
        plain.append(
            "CX", [q for j, c in enumerate(code.data_sites) if mask >> j & 1 for q in (c, target)]
        )
    inputs = [stim.PauliString({site: pauli}) for site in sites for pauli in "XZ"]
    inputs = [pauli * stim.PauliString(max(sites) + 1) for pauli in inputs]
    flows = [stim.Flow(input=p, output=p.after(plain)) for p in inputs]
    return circuit.has_all_flows(flows, unsigned=len(relays) > 60)  # signs are slow to sample


def check(network, task, code, free=None):
    assert code is not None
    sites = code.data_sites + code.sum_sites
    assert len(set(sites)) == len(sites)
    assert all(wanted in (None, site) for wanted, site in zip(task.sites, sites, strict=True))
    touched = set(sites)
    for layer in code.layers:
        assert len({q for arc in layer for q in arc}) == 2 * len(layer)
        for a, b in layer:
            assert b in network.neighbours[a]
            assert a not in code.sum_sites and b not in code.data_sites
            touched |= {a, b}
    assert free is None or touched <= {*free, *task.sites}
    assert performs(code, task)


def test_the_check_rejects_broken_codes():
    task = anywhere(dense(5, 0))
    code = find(grid(6, 6), task)
    assert performs(code, task)
    assert not performs(code._replace(layers=(code.layers[0][1:], *code.layers[1:])), task)
    assert not performs(code._replace(x_fixes=((),) * 5, z_fixes=((),) * 5), task)
    assert not performs(code, anywhere(dense(5, 1)))


@pytest.mark.parametrize("seed", range(3))
def test_a_dense_map_on_six_qubits_fits_willow(seed):
    network, task = chip("willow_pink"), anywhere(dense(6, seed))
    code = find(network, task, seed=seed)
    check(network, task, code)
    assert len(code.layers) <= 4 and sum(map(len, code.layers)) <= 50


def test_two_cnots_cross_in_three_layers():
    network, task = grid(9, 9), ParityTask((1, 2), (4, 36), (76, 44))
    code = find(network, task)
    check(network, task, code)
    assert len(code.layers) == 3


@pytest.mark.parametrize("seed", range(12))
def test_any_mix_of_fixed_and_chosen_sites_on_any_chip(seed):
    chooser = random.Random(seed)
    graph = [
        nx.grid_2d_graph(8, 8),
        nx.triangular_lattice_graph(6, 12),
        nx.hexagonal_lattice_graph(5, 5),
    ][seed % 3]
    network = Network.from_graph(graph)
    *spots, dead = chooser.sample(range(network.size), 6)
    sites = [chooser.choice([spot, spot, None]) for spot in spots]
    task = ParityTask(tuple(chooser.choices(range(8), k=2)), tuple(sites[:3]), tuple(sites[3:]))
    free = set(range(network.size)) - {dead, *sites}
    check(network, task, find(network, task, free, seed), free)


def test_heavy_hex_carries_a_map():
    network, task = Network.from_graph(heavy_hex(4, 4)), anywhere((0b011, 0b110, 0b111, 0b101), 3)
    check(network, task, find(network, task))


def test_a_hub_takes_more_layers():
    network = Network.from_graph(nx.star_graph(6))
    task = ParityTask((0b11111,), (1, 2, 3, 4, 5), (6,))
    code = find(network, task, [0])
    check(network, task, code, [0])
    assert len(code.layers) == 6


@pytest.mark.parametrize("size", [9, 16])
def test_a_crossbar_does_large_maps_in_four_layers(size):
    network, task = chip("grid:32x32"), anywhere(dense(size, size))
    code = find(network, task)
    check(network, task, code)
    assert len(code.layers) == 4


@pytest.mark.parametrize("seed", range(4))
def test_a_crossbar_reaches_fixed_sites(seed):
    chooser, network = random.Random(seed), grid(20, 20)
    data = [*chooser.sample(range(0, 20, 2), 4), None]
    sums = [None, *chooser.sample(range(380, 400, 2), 2)]
    task = ParityTask(tuple(chooser.sample(range(1, 32), 3)), tuple(data), tuple(sums))
    free = set(range(400)) - {*data, *sums, *chooser.sample(range(40, 360), 3)}
    check(network, task, crossbar_code(network, free, task, Clock(600)), free)


def test_hopeless_tasks_start_no_solver():
    network, spent = chip("willow_pink"), Clock(0)
    for free, task in [
        (range(105), anywhere(dense(10, 0))),
        (range(13), anywhere(dense(6, 0))),
        ((), ParityTask((1,), (0,), (104,))),
    ]:
        assert find_parity_code(network, free, task, seed=0, clock=spent) is None
    with pytest.raises(OutOfTime):
        find_parity_code(network, range(105), anywhere(dense(5, 0)), seed=0, clock=spent)


def test_a_seed_repeats_its_code():
    network, task = grid(7, 7), anywhere(dense(5, 3))
    assert find(network, task, seed=5) == find(network, task, seed=5)
