"""Whatever a program could use in the release is still there, and is called in the same way.

`stored/release.json` records the release. For a new one, run this file as a script.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import tempfile
from pathlib import Path

import pytest
import typer

import qlnc_cirq as qlnc
from qlnc_cirq._cli.app import _app, main

RECORD = Path(__file__).parent / "stored" / "release.json"
CIRCUIT = Path(__file__).parents[1] / "examples" / "parity_check.qasm"
TASK = ["-d", "butterfly", "-g", "1 6", "-g", "3 4"]
PROTOCOLS = ("__call__", "__iter__", "__getitem__", "__bool__", "__eq__", "_repr_html_")


def parameters_of(function):
    """Each parameter's position, if it can be given by position, and its default."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # an exception with no constructor of its own
        return {}
    return {
        p.name: {
            "position": None if p.kind is p.KEYWORD_ONLY else position,
            "default": "required" if p.default is p.empty else repr(p.default),
        }
        for position, p in enumerate(parameters)
    }


def members_of(cls):
    ours = [base for base in cls.__mro__ if base.__module__.startswith("qlnc_cirq")]
    names = {name for base in ours for name in vars(base) if name[0] != "_" or name in PROTOCOLS}
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    members = {name: getattr(cls, name, None) for name in sorted(names)}
    return {
        name: {"parameters": parameters_of(value)} if inspect.isroutine(value) else {}
        for name, value in members.items()
    }


def python_surface():
    surface = {}
    for name in qlnc.__all__:
        value = getattr(qlnc, name)
        surface[name] = {"parameters": parameters_of(value)} if callable(value) else {}
        if inspect.isclass(value):
            surface[name]["members"] = members_of(value)
            surface[name]["bases"] = {base.__name__: {} for base in value.__mro__[1:]}
            surface[name]["bases"].pop("_JsonValue", None)
    return surface


def command_surface():
    surface = {}
    for name, command in typer.main.get_command(_app).commands.items():
        surface[name] = {"parameters": {}}
        for position, p in enumerate(p for p in command.params if p.param_type_name == "argument"):
            surface[name][f"argument {position}"] = {"takes": p.nargs}
        for p in (p for p in command.params if p.param_type_name == "option"):
            for flag in p.opts + p.secondary_opts:
                default = "required" if p.required else repr(p.default)
                surface[name]["parameters"][flag] = {"is_flag": p.is_flag, "default": default}
    return surface


def keys_of(value):
    """The keys at every level. A list of records gives the keys of all, and each row's name."""
    if isinstance(value, dict):
        return {key: keys_of(inner) for key, inner in value.items()}
    records = [row for row in value if isinstance(row, dict)] if isinstance(value, list) else []
    names = {f"row {row['name']}": {} for row in records if "name" in row}
    return names | {key: inner for row in records for key, inner in keys_of(row).items()}


def json_surface():
    def run(*arguments):
        with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
            main([str(argument) for argument in arguments])
        return out.getvalue()

    with tempfile.TemporaryDirectory() as folder:
        result, swept, routed = (Path(folder, f"{name}.json") for name in "abc")
        printed = {
            "distribute": run("distribute", *TASK, "--method", "paper", "-o", result, "--json"),
            "compare": run("compare", *TASK, "--json"),
            "verify": run("verify", result, "--json"),
            "route": run("route", CIRCUIT, "-d", "grid:3x3", "-o", routed, "--json"),
            "devices": run("devices", "--json"),
        }
        run("sweep", "-d", "grid:2x2", "--tasks=1", "--groups=1", "--row=unitary", "-o", swept)
        surface = {name: keys_of(json.loads(text)) for name, text in printed.items()}
        surface["sweep"] = keys_of(json.loads(swept.read_text()))
        surface["route -o .json"] = {"cirq_type": json.loads(routed.read_text())["cirq_type"]}
    return surface


SURFACES = {"python": python_surface, "command": command_surface, "json": json_surface}
CORRECTED = {"python NoiseModel parameters t_phi_us default"}  # it left out dephasing


def losses(old, new, path):
    """What `new` lacks or changes, and any parameter that it newly demands."""
    if not isinstance(old, dict):
        freed = old in (None, "required")
        return [] if old == new or freed or path in CORRECTED else [f"{path}: {old} is now {new}"]
    found = [f"{path} {key} is lost" for key in old if key not in new]
    if path.endswith("parameters"):
        added = (key for key in new if key not in old)
        found += [f"{path} {key} is required" for key in added if new[key]["default"] == "required"]
    return found + [
        loss for key in old if key in new for loss in losses(old[key], new[key], f"{path} {key}")
    ]


@pytest.mark.parametrize("part", SURFACES)
def test_nothing_of_the_release_is_lost(part):
    assert losses(json.loads(RECORD.read_text())[part], SURFACES[part](), part) == []


@pytest.mark.parametrize(
    "changed",
    [lambda a: 0, lambda b, a=1: 0, lambda a, *, b=1: 0, lambda a, b=2: 0, lambda a, b=1, *, c: 0],
)
def test_a_changed_signature_is_a_loss(changed):
    old = parameters_of(lambda a, b=1: 0)
    assert losses(old, parameters_of(changed), "parameters")
    assert not losses(old, parameters_of(lambda a, b=1, c=2: 0), "parameters")


if __name__ == "__main__":
    parts = {name: surface() for name, surface in SURFACES.items()}
    lines = [
        f'"{part}": {{\n'
        + ",\n".join(f"{json.dumps(name)}: {json.dumps(value)}" for name, value in names.items())
        + "\n}"
        for part, names in parts.items()
    ]
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
