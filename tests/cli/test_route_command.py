import json
import warnings
from pathlib import Path

import cirq
import pytest
from oracles import QASM, assert_on_couplers

import qlnc_cirq as qlnc
from qlnc_cirq._files.barriers import is_barrier
from qlnc_cirq._files.circuits import read_circuit
from qlnc_cirq._reports import routes

TRIANGLE = "qreg q[3]; creg c[3]; h q[0]; cx q[0], q[1]; cx q[1], q[2]; s q; cz q[0], q[2]; h q;"
ROUTE = ("route", "c.qasm", "-d", "grid:3x3", "--time-limit", 5)
ALONE = (*ROUTE, "--no-baselines")


@pytest.fixture(autouse=True)
def circuit_file(qlnc_command, monkeypatch):
    monkeypatch.setattr(routes, "has_pytket", lambda: False)
    Path("c.qasm").write_text(TRIANGLE + "measure q -> c;")


def test_rows_beside_the_other_routers(qlnc_command):
    Path("c.qasm").write_bytes((QASM + "ccx q[0], q[1], r[0];").replace("\n", "\r\n").encode())
    code, out, _ = qlnc_command(*ROUTE, "--json", "-o", "out.json")
    rows = {row["name"]: row for row in json.loads(out)["rows"]}
    routed = cirq.read_json("out.json")
    assert (code, rows["qlnc"]["moments"], rows["route_cqc"]["moments"]) == (0, len(routed), None)
    assert rows["sabre"]["moments"] >= rows["unrouted"]["moments"]
    assert all(rows[name]["error"] > 0 for name in ("qlnc", "sabre", "qiskit"))
    assert json.loads(out)["verdict"]["ok"]
    assert_on_couplers(
        cirq.Circuit(op for op in routed.all_operations() if not is_barrier(op)), "grid:3x3"
    )


def test_the_table_and_its_options(qlnc_command):
    noise = ("--noise", "readout_error=0.02", "--noise", "timing=qubits")
    code, out, _ = qlnc_command(*ROUTE, "--objective", "fidelity", *noise, "--workers", 1)
    assert (code, "Skipped" in out) == (0, False)
    for words in ("for fidelity", "Proved:", "Duration", "readout_error=0.02", "qubit by qubit"):
        assert words in out


def test_each_format_and_the_saved_route_is_checked(qlnc_command):
    names = ["a.json", "a.route.json", "a.native.json", "a.qasm", "a.stim", "a.svg", "a.png"]
    flags = ("--avoid", "1,1 0,0", "--detect-errors", "--no-feed-forward")
    assert qlnc_command(*ALONE, *flags, *(f"-o{name}" for name in names))[0] == 0
    assert {path.name for path in Path().iterdir()} == {"c.qasm", *names}
    saved = qlnc.load_route("a.route.json")
    assert cirq.read_json("a.json") == saved.circuit
    assert cirq.read_json("a.native.json") == saved.to_native()
    assert read_circuit("a.stim").all_qubits() == saved.circuit.all_qubits()
    assert len(read_circuit("a.qasm").all_qubits()) == len(saved.circuit.all_qubits())
    assert not saved.circuit.all_qubits() & {cirq.q(1, 1), cirq.q(0, 0)}
    assert not cirq.control_keys(saved.circuit)
    assert qlnc_command("verify", "a.route.json")[0] == 0
    assert qlnc_command("verify", "a.route.json", "-d", "grid:1x2")[0] == 1
    assert qlnc_command("verify", "a.route.json", "-g", "0,1 0,2")[0] == 2
    document = json.loads(Path("a.route.json").read_text())
    document["original"] = json.loads(cirq.to_json(cirq.X(cirq.q("q_1")) + saved.original))
    Path("a.route.json").write_text(json.dumps(document))
    assert qlnc_command("verify", "a.route.json")[0] == 1


def test_a_format_that_cannot_hold_the_circuit_loses_no_other(qlnc_command):
    Path("c.qasm").write_text(TRIANGLE + "rx(0.3) q[0];")
    Path("a.stim").write_text("earlier")
    code, _, error = qlnc_command(*ALONE, "-o", "a.stim", "-o", "a.json")
    assert (code, "a.stim was not written" in error) == (2, True)
    assert Path("a.stim").read_text() == "earlier"
    assert cirq.read_json("a.json")


@pytest.mark.parametrize(
    "placement",
    [
        "q[0]=0,0 q[2]=2,2 q_1=0,1",
        "q_0=0,0,q_1=0,1, q_2 = q(2, 2)",
        "0,0 0,1 2,2",
        "p.json",
        "r.json",
    ],
)
def test_ways_to_give_a_placement(qlnc_command, placement):
    Path("c.qasm").write_text("qreg q[3]; h q; cx q[0], q[1];")
    sites = {"q_0": "0,0", "q_1": "0,1", "q_2": "2,2"}
    Path("p.json").write_text(json.dumps(sites | {"q_2": [2, 2]}))
    printed = {"rows": [], "qubits": {name: {"start": site} for name, site in sites.items()}}
    Path("r.json").write_text(json.dumps(printed))
    out = qlnc_command(*ALONE, "--placement", placement, "--json")[1]
    assert {name: ends["start"] for name, ends in json.loads(out)["qubits"].items()} == sites


@pytest.mark.parametrize(
    ("placement", "words"),
    [
        ("0,0 0,1", "uses 3"),
        ("q[0]=0,0", "lacks q_1"),
        ("r[0]=0,0", "Did you mean 'q_0'"),
        ("q_0=0,0 q[0]=0,1", "twice"),
        ("q_0=", "takes pairs"),
        ("0,0 0,1 9,9", "not on"),
        ("none.json", "Cannot read"),
        (Path(__file__).parents[1] / "stored" / "route-v1.json", "is a saved route"),
    ],
)
def test_a_bad_placement(qlnc_command, placement, words):
    code, _, error = qlnc_command(*ALONE, "--placement", placement)
    assert (code, words in error) == (2, True)


def test_a_barrier_keeps_its_order_unless_it_is_dropped(qlnc_command):
    Path("c.qasm").write_text("qreg q[2]; h q[0]; t q[0]; barrier q; y q[1];")
    kept = json.loads(qlnc_command(*ROUTE, "--json", "-o", "kept.json")[1])
    circuit = cirq.read_json("kept.json")
    first, second = (cirq.q(*json.loads(f"[{q['start']}]")) for q in kept["qubits"].values())
    assert circuit.prev_moment_operating_on([second]) == len(circuit) - 1
    assert is_barrier(circuit.operation_at(first, len(circuit) - 2))
    dropped = json.loads(qlnc_command(*ROUTE, "--json", "--drop-barriers")[1])
    assert max(row["moments"] for row in dropped["rows"]) == 2


def test_a_warning_is_one_line(qlnc_command, monkeypatch):
    def to_qasm(routed):
        warnings.warn("Mind the keys.", stacklevel=1)
        return ""

    monkeypatch.setattr(qlnc.Routed, "to_qasm", to_qasm)
    assert "Warning: Mind the keys." in qlnc_command(*ALONE, "-o", "a.qasm")[2].splitlines()


def test_another_commands_suffix_gets_a_warning(qlnc_command):
    code, _, error = qlnc_command(*ALONE, "-o", "a.noisy.stim", "-o", "a.native.json")
    assert (code, error.count("Warning"), "no .noisy.stim format" in error) == (0, 1, True)
    assert read_circuit("a.noisy.stim")


def test_notes_say_where_no_check_was_added_and_how_to_get_less_error(qlnc_command):
    Path("c.qasm").write_text("qreg q[2]; cx q[0], q[1];")
    assert "Checks: none" in qlnc_command(*ALONE, "--detect-errors")[1]
    far = ("-d", "grid:1x9", "--placement", "0,0 0,8", "--noise", "readout_error=0.2")
    assert "pass --objective fidelity" in qlnc_command("route", "c.qasm", *far)[1]
    assert "--objective" not in qlnc_command("route", "c.qasm", *far, "--objective", "depth")[1]


def test_ctrl_c_still_writes_the_best_route(qlnc_command, monkeypatch):
    def interrupted(*arguments, route=qlnc.route, **options):
        raise qlnc.SearchInterrupted(route(*arguments, **options))

    monkeypatch.setattr(qlnc, "route", interrupted)
    code, out, error = qlnc_command(*ROUTE, "-o", "best.route.json")
    assert (code, "best circuit so far" in error, "sabre" in out) == (130, True, False)
    assert qlnc.load_route("best.route.json").verdict


def test_a_conditioned_measurement_is_routed_with_a_note(qlnc_command):
    Path("if.qasm").write_text(
        "qreg q[2]; creg c[1]; creg d[1]; x q; measure q[0] -> c; if (c==1) measure q[1] -> d;"
    )
    arguments = ("-d", "grid:2x2", "--no-baselines", "-o", "out.json")
    code, out, _ = qlnc_command("route", "if.qasm", *arguments)
    assert code == 0 and "one more qubit" in out
    assert cirq.Simulator().run(cirq.read_json("out.json")).records["d_0"].item() == 1
