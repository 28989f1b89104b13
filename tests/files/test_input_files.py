"""Tasks and circuits as files, the limits on all input, and broken input."""

import contextlib
import json
import os
import random
import re
import sys

import cirq
import pytest
import sympy
from device_files import FILES, GRID_FILES
from oracles import QASM

import qlnc_cirq as qlnc
from qlnc_cirq._distribution.problem import pose
from qlnc_cirq._files.circuits import circuit_to_json, parse_circuit, read_circuit
from qlnc_cirq._files.moments import packed
from qlnc_cirq._files.tasks import read_task
from qlnc_cirq._files.writing import write_file

TASK = """// Two pairs, for café
{
  "Device": "Butterfly",  # in any letter case
  "groups": [[1, "6"], ["q(3)", 4],],
  /* "seed": 3, */ "description": "no // comment"
}
"""
HEAD = 'OPENQASM 2.0; include "qelib1.inc"; '
QASM_3 = """OPENQASM 3; input float t; const int n = 2; qubit[n] q; bit[2] c = "01"; uint[2] u;
gate g(a) x, y { ctrl @ pow(0.5) @ U(a, -1e-1, 2**-1) x, y; } let r = q[0:1] ++ $3;
for int i in [0:n-1] { rx(sin(t)*i) r[i]; delay[2*4ns] q; } g(1) q[0], q[{1}];
while (c[0]) { h $3; c[0] = measure $3; } c = measure q; u ^= ~c << 1;
if (u < 2 && !c[1]) x q; else { barrier; } switch (c) { case 0, 1 { reset q; } default { } }
"""
STIM = "QUBIT_COORDS(1, 2) 0\nREPEAT 2 {\nH 0\nMPP X0*!Z1\nCX rec[-1] 2 0 1\n}\nX_ERROR(0.1) 1\n"


@pytest.fixture
def saved(tmp_path):
    def save(content, name="file"):
        (tmp_path / name).unlink(missing_ok=True)  # writing over a file waits for the disk
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_tasks_and_circuits_however_they_are_saved(saved, encoding, line_end):
    task = read_task(saved(TASK.replace("\n", line_end).encode(encoding)))
    assert task == {"device": "Butterfly", "groups": [[1, "6"], ["q(3)", 4]]}
    assert read_circuit(saved(QASM.replace("\n", line_end).encode(encoding))) == read_circuit(
        saved(QASM)
    )


def test_qasm_conditions_cover_a_register_and_unmeasured_bits_are_zero(saved):
    conditioned = [op for op in read_circuit(saved(QASM)).all_operations() if op.classical_controls]
    assert sorted(str(op.qubits[0]) for op in conditioned) == ["r_0", "r_1"]
    assert {str(key) for op in conditioned for key in cirq.control_keys(op)} == {"c_0"}


def test_an_unknown_task_key_is_reported_with_the_nearest(saved):
    with pytest.raises(qlnc.QLNCError, match=r"'timelimit'\. Did you mean 'time_limit'"):
        read_task(saved('{"device": "butterfly", "timelimit": 3}'))


def test_cirq_json_keeps_symbols_and_subcircuits(saved):
    a, b = cirq.LineQubit.range(2)
    block = cirq.FrozenCircuit(cirq.CZ(a, b) ** (2 * sympy.Symbol("t") ** 2))
    circuit = cirq.Circuit(cirq.CircuitOperation(block, param_resolver={"t": 0.5}, repetitions=2))
    assert read_circuit(saved(cirq.to_json(circuit))) == circuit


@pytest.mark.parametrize("nested", [False, True])
def test_cirq_json_keeps_which_use_of_a_key_a_condition_reads(nested):
    a, b = cirq.LineQubit.range(2)
    first_use = cirq.KeyCondition(cirq.MeasurementKey("m"), index=0)
    circuit = cirq.Circuit([cirq.X(a), cirq.measure(a, key="m")] * 2)
    circuit.append([cirq.X(b).with_classical_controls(first_use), cirq.measure(b, key="out")])
    if nested:
        circuit = cirq.Circuit(cirq.CircuitOperation(circuit.freeze()))
    assert parse_circuit(cirq.to_json(circuit)) == circuit
    assert parse_circuit(circuit_to_json(circuit)) == circuit
    if not nested:
        read_by_cirq = cirq.read_json(json_text=circuit_to_json(circuit))
        assert cirq.Simulator().run(read_by_cirq).records["out"].item() == 1


def test_what_cirq_json_cannot_hold_is_our_error():
    circuit = cirq.Circuit(cirq.rx(sympy.sin(sympy.Symbol("t"))).on(cirq.LineQubit(0)))
    with pytest.raises(qlnc.QLNCError, match="cannot hold"):
        circuit_to_json(circuit)


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("可能テスト", "cp932"),
        ("ｱｲ表", "cp932"),
        ("表n", "cp932"),
        ("成功", "big5"),
        ("乗", "gbk"),
        ('café \\"é\\"', "cp1252"),
    ],
)
def test_half_a_character_is_not_an_escape(saved, name, page):
    text = f'{{"name":"{name}","device":"grid:2x2","groups":[["0,0","1,1"]]}}'
    assert read_task(saved(text.encode(page))) == {"device": "grid:2x2", "groups": [["0,0", "1,1"]]}


GROWING_ANGLE = "OPENQASM 3; input float t; for int i in [0:99] t = sin(t) * t;"
GROWING_CONDITION = """OPENQASM 3; qubit[3] q; bit[3] c = measure q;
for int i in [0:99] { c[0] ^= c[1] & c[2]; c[1] ^= c[2] & c[0]; c[2] ^= c[0] & c[1]; }"""


def doubling_gates(levels):
    gates = [f"gate g{n + 1} a {{ g{n} a; g{n} a; }}" for n in range(levels)]
    return f"{HEAD} gate g0 a {{ x a; }} {' '.join(gates)} qreg q[1]; g{levels} q[0];"


def repeated(times):
    block = cirq.FrozenCircuit(cirq.X(cirq.LineQubit(0)))
    return cirq.to_json(cirq.Circuit(cirq.CircuitOperation(block, repetitions=times)))


@pytest.mark.parametrize(
    ("reader", "content", "words"),
    [
        (read_circuit, HEAD + "qreg q[1000000000]; h q;", "Too many qubits"),
        (read_circuit, "OPENQASM 3.0; qubit[1000000000] q;", "Too many qubits"),
        (read_circuit, HEAD + "qreg q[9000];" + "h q;" * 200, "Too many operations"),
        (read_circuit, HEAD + "qreg q[2]; barrier q\nx q[1];", "semicolon"),
        (read_circuit, HEAD + "qreg q[2]; crx(ln(0)) q[0], q[1];", "cannot be read"),
        (read_circuit, doubling_gates(40), "Too many operations"),
        (read_circuit, HEAD + "qreg q[1]; rz(9^9^9^9) q[0];", "cannot be read"),
        (read_circuit, "OPENQASM 3; qubit q; rz(9**9**9**9) q;", "cannot be read"),
        (read_circuit, "OPENQASM 3; for int i in [0:10**12] {}", "Too many operations"),
        (read_circuit, "OPENQASM 3; qubit q; pow(1e9) @ U(1, 2, 3) q;", "Too many operations"),
        (read_circuit, "OPENQASM 3; int n = 3; while (true) n *= n;", "Too many bits"),
        (read_circuit, "OPENQASM 3; qubit q; rx(" + "(" * 5000, "Too many levels"),
        (read_circuit, "OPENQASM 3; " + "if (true) {" * 5000, "Too many levels"),
        (read_circuit, GROWING_ANGLE, "Too many terms"),
        (read_circuit, GROWING_CONDITION, "Too many terms"),
        (read_circuit, "REPEAT 1000000000000 {\nH 0\n}", "Too many operations"),
        (read_circuit, "REPEAT 2 {\n" * 100_000, "Too many levels"),
        (read_circuit, "H 16000000", "Too many qubits"),
        (read_circuit, repeated(10**12), "Too many operations"),
        (read_task, '{"groups": ' + "[" * 100_000, "nested deeper"),
        (qlnc.load_device, '{"n_qubits": 1000000000, "coupling_map": []}', "Too many qubits"),
        (qlnc.load_device, "1000000000\n0 1\n", "Too many qubits"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_limits(saved, reader, content, words):
    with pytest.raises(qlnc.QLNCError, match=words):
        reader(saved(content))


def test_limits_on_grids_and_file_size(saved):
    with pytest.raises(qlnc.QLNCError, match="limit is 100,000"):
        qlnc.load_device("grid:100000x100000")
    os.truncate(path := saved(""), 2**30)
    with pytest.raises(qlnc.QLNCError, match="32 MiB"):
        qlnc.load_device(path)


@pytest.mark.parametrize("kind", ["sympy.Not", "sympy.Add", "sympy.IndexedBase", "ParamResolver"])
def test_text_in_a_file_is_never_evaluated(saved, tmp_path, kind):
    text = f"open({str(tmp_path / 'marker')!r}, 'w')"
    fields = {"param_dict": [["t", text]]} if kind == "ParamResolver" else {"args": [text]}
    with pytest.raises(qlnc.QLNCError, match=r"takes numbers|plain name"):
        read_circuit(saved(json.dumps({"cirq_type": kind, **fields})))
    assert not (tmp_path / "marker").exists()


ODD_VALUES = [
    None,
    True,
    -1,
    10**30,
    0.5,
    float("nan"),
    "",
    "x",
    "²",
    [],
    [[]],
    [1, 2, 3],
    {},
    {"a": 1},
]


def broken(text, chooser):
    """Damages the bytes, or for JSON often one value, so that the damage gets past the syntax."""
    with contextlib.suppress(ValueError):
        if chooser.random() < 0.7:
            holder = document = json.loads(text)
            while True:
                key = chooser.choice(
                    list(holder) if isinstance(holder, dict) else range(len(holder))
                )
                if (
                    not holder[key]
                    or not isinstance(holder[key], list | dict)
                    or chooser.random() < 0.3
                ):
                    holder[key] = chooser.choice(ODD_VALUES)
                    return json.dumps(document).encode()
                holder = holder[key]
    data = bytearray(text.encode())
    for _ in range(chooser.randint(1, 3)):
        start = chooser.randrange(len(data) + 1)
        noise = [b"", chooser.randbytes(2), chooser.choice('[]{}(),;:"\n-9 ').encode(), data[:9]]
        data[start : start + chooser.randrange(4)] = chooser.choice(noise)
    return bytes(data)


def posed_task(path):
    task = read_task(path)
    return pose(task.get("device"), task.get("groups"), task.get("avoid", ()))


@pytest.mark.parametrize("kind", ["device", "task", "qasm", "stim", "cirq", "result"])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_broken_input_raises_only_our_error(saved, butterfly, kind):
    butterfly.save(path := saved(""))
    plain_task = json.dumps({"device": "grid:3x3", "groups": [[[0, 0], "2,2"]], "avoid": ["1_1"]})
    reader, samples, count = {
        "device": (qlnc.load_device, [*FILES.values(), *GRID_FILES.values()], 3000),
        "task": (posed_task, [TASK, plain_task], 800),
        "qasm": (read_circuit, [QASM, QASM_3], 800),
        "stim": (read_circuit, [STIM], 600),
        "cirq": (read_circuit, [butterfly.to_cirq_json()], 400),
        "result": (qlnc.load_result, [path.read_text()], 600),
    }[kind]
    chooser, refused = random.Random(0), 0
    for _ in range(count):
        try:
            reader(saved(broken(chooser.choice(samples), chooser)))
        except qlnc.QLNCError:
            refused += 1
    assert count / 3 < refused < count


def test_a_failed_write_leaves_the_earlier_file(saved, tmp_path, monkeypatch):
    def disk_full(descriptor):
        raise OSError(28, "No space left on device")

    path = saved("earlier")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(qlnc.QLNCError, match="No space left"):
        write_file(path, "later")
    assert path.read_text() == "earlier"
    assert list(tmp_path.iterdir()) == [path]


def test_no_plain_group_repeats_possessively():
    """Python 3.11.0 to 3.11.4, as in Debian 12, match those wrongly."""

    def is_plain_group(node):
        if isinstance(node, tuple) and node[:1] == (re._parser.POSSESSIVE_REPEAT,):
            (kind, _), *others = node[1][2]
            if others or str(kind) in ("BRANCH", "SUBPATTERN"):
                return True
        has_parts = isinstance(node, tuple | list | re._parser.SubPattern)
        return has_parts and any(map(is_plain_group, node))

    assert is_plain_group(re._parser.parse("x(?:ab?c|d)*+"))
    patterns = [
        value
        for name, module in list(sys.modules.items())
        if name.startswith("qlnc_cirq.")
        for value in vars(module).values()
        if isinstance(value, re.Pattern)
    ]
    assert len(patterns) > 15
    assert [p for p in patterns if is_plain_group(re._parser.parse(p.pattern, p.flags))] == []


def test_operations_are_packed_as_cirq_packs_them():
    chooser, qubits, operations = random.Random(0), cirq.LineQubit.range(12), []
    for _ in range(400):
        (a, b), key = chooser.sample(qubits, 2), chooser.choice("abc")
        kinds = [cirq.X(a), cirq.CZ(a, b), cirq.X(a).with_tags("t"), cirq.measure(a, key=key)]
        kinds += [each.with_classical_controls(key) for each in kinds[:3]]
        kinds += [kinds[-1].with_tags("t"), cirq.CircuitOperation(cirq.FrozenCircuit(kinds[3]))]
        operations.append(chooser.choice(kinds))
    assert packed(operations) == cirq.Circuit(operations)
