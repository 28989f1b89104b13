"""Measures every figure in the docs, and writes it there.

python benchmarks/run.py --data DIR            all suites
python benchmarks/run.py depth scaling         some of them
"""

import argparse
import importlib
import re
import sys
from pathlib import Path

from suites.common import ROOT, machine

PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md")]
SUITES = sorted(
    path.stem
    for path in (ROOT / "benchmarks" / "suites").glob("*.py")
    if "\ndef run(" in path.read_text(encoding="utf-8")
)


def write_block(name: str, text: str) -> None:
    """Replaces what stands between <!-- name --> and <!-- end --> in the docs."""
    print(f"\n{text}\n", flush=True)
    pattern = re.compile(rf"(<!-- {re.escape(name)} -->\n).*?(<!-- end -->)", re.S)
    pages = {page: page.read_text(encoding="utf-8") for page in PAGES}
    if not any(map(pattern.search, pages.values())):
        print(f"Warning: no page has <!-- {name} -->, so that was not written.", file=sys.stderr)
    for page, old in pages.items():
        page.write_text(pattern.sub(lambda m: f"{m[1]}{text}\n{m[2]}", old), encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description="Needs the test extra.")
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"any of {', '.join(SUITES)}")
    parser.add_argument("--data", type=Path, help="a folder of devices/ and circuits/ (see docs)")
    parser.add_argument("--slow", action="store_true", help="run RouteCQC on 1,024 qubits too")
    options = parser.parse_args()
    for name in set(options.suites) - set(SUITES):
        parser.error(f"unknown suite {name!r}")
    for name in options.suites or SUITES:
        for block, text in importlib.import_module(f"suites.{name}").run(options).items():
            write_block(block, text)
    write_block("machine", machine())


if __name__ == "__main__":
    main()
