"""Runs every snippet of the manual, every docstring example and every example script."""

import doctest
import importlib
import inspect
import json
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import qlnc_cirq as qlnc

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
SWEEP_EXAMPLE = ROOT / "examples" / "where_coding_pays.py"
# What Cirq and Matplotlib ask of a subclass, and document themselves.
INHERITED = {"num_qubits", "with_qubits", "run_sweep", "run_sweep_async", "set"}
MODULES_WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for path in sorted(ROOT.glob("qlnc_cirq/**/*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def pages_with(language):
    found = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", found, ids=lambda page: page.name)


@pages_with("python")
def test_python_snippets(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(compile("\n".join(blocks(page, "python")), page.name, "exec"), names)
    assert names["qlnc"] is qlnc


@pages_with("sh")
def test_shell_snippets(page, qlnc_command):
    shutil.copytree(ROOT / "examples", "examples")
    commands = re.findall(r"(?:^|bin/)qlnc (.*)", "".join(blocks(page, "sh")), re.M)
    assert commands
    for command in commands:
        code, out, _ = qlnc_command(*shlex.split(command))
        assert code == 0, command
        assert page.name != "README.md" or re.search(r"auto \(\w+\) +7 ", out)


def test_json_snippets(qlnc_command):
    task, device = (blocks(ROOT / "docs" / p, "json")[0] for p in ("formats.md", "devices.md"))
    Path("task.json").write_text(task)
    Path("device.json").write_text(device)
    assert json.loads(qlnc_command("distribute", "task.json", "--json")[1])["cost"]["moments"] <= 7
    assert qlnc.load_device("device.json").graph.number_of_edges() == 3


@pytest.mark.parametrize("module", MODULES_WITH_EXAMPLES)
def test_docstring_examples(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testmod(importlib.import_module(module))
    assert outcome.attempted
    assert not outcome.failed


def test_every_public_call_and_class_has_an_example():
    callables = [name for name in qlnc.__all__ if callable(getattr(qlnc, name))]
    assert [name for name in callables if ">>> " not in getattr(qlnc, name).__doc__] == []


def test_every_public_method_has_an_example():
    lacking = [
        f"{name}.{member}"
        for name, kind in inspect.getmembers(qlnc, inspect.isclass)
        for member in vars(kind).keys() - INHERITED
        if not member.startswith("_") and callable(getattr(kind, member, None))
        if ">>> " not in (getattr(kind, member).__doc__ or "")
    ]
    assert lacking == []


@pytest.mark.parametrize(
    "script", sorted(set(ROOT.glob("examples/*.py")) - {SWEEP_EXAMPLE}), ids=lambda path: path.name
)
def test_examples_pass_their_own_assertions(script, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [str(script)])
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out


def test_each_cell_of_the_notebook_shows_a_table_or_a_picture():
    cells = json.loads((ROOT / "examples" / "tour.ipynb").read_text(encoding="utf-8"))["cells"]
    names = {}
    for source in ("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"):
        statements, _, last = source.rpartition("\n")
        exec(statements, names)
        shown = eval(last, names)
        if isinstance(shown, qlnc.Picture):
            assert shown._repr_png_().startswith(b"\x89PNG")
        else:
            assert shown._repr_html_().startswith(("<p>", "<table>"))


def test_the_sweep_example(tmp_path):
    options = ["--distances", "4", "20", "--repeats", "1"]
    subprocess.run([sys.executable, SWEEP_EXAMPLE, tmp_path / "map.svg", *options], check=True)
    assert "coding wins" in (tmp_path / "map.svg").read_text(encoding="utf-8")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r'(?:\]\(|src=")([^)"]+)', page.read_text(encoding="utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    listed = re.findall(r"^\| \[.*?\]\((.*?)\)", PAGES[0].read_text(encoding="utf-8"), re.M)
    assert sorted(ROOT / page for page in listed) == PAGES[1:]


def test_the_reference_is_the_public_surface():
    reference = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    assert [path.name for path in (ROOT / "qlnc_cirq").glob("[!_]*")] == ["py.typed"]
    for name in qlnc.__all__:
        value = getattr(qlnc, name)
        assert f"`{name}" in reference
        listed = re.search(rf"^\| `{name}\((.*?)\)`", reference, re.M)
        if listed or inspect.isfunction(value):
            assert re.findall(r"\w+", listed[1]) == list(inspect.signature(value).parameters)
        if inspect.isclass(value):
            for member in [*vars(value), *vars(value).get("__annotations__", ())]:
                if not member.startswith("_") and member not in INHERITED:
                    assert re.search(rf"[`.]{member}\b|[( ]{member}[,)]", reference), (name, member)
