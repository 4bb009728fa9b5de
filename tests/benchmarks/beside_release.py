"""What users wait for, now and in the release: python tests/benchmarks/beside_release.py [ROW ...]

It needs the repository's history. Both sides start with nothing compiled, and are timed in turns.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
RELEASED = "c6e302e"


class Tree:
    """A version of the source, with a folder of its own for studies and for machine code."""

    def __init__(self, source, folder):
        self.source, self.folder = source, folder
        folder.mkdir()
        self.forget_machine_code()

    def forget_machine_code(self):
        unset = ("PYTHONDONTWRITEBYTECODE", "MSO_ENGINE_CACHE")
        self.environment = {name: value for name, value in os.environ.items() if name not in unset}
        self.environment["PYTHONPATH"] = str(self.source)
        self.environment["NUMBA_CACHE_DIR"] = tempfile.mkdtemp(dir=self.folder)

    def python(self, *arguments):
        """The seconds that it takes, and what it prints."""
        began, command = time.perf_counter(), [sys.executable, *map(str, arguments)]
        done = subprocess.run(command, cwd=self.source, env=self.environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return time.perf_counter() - began, done.stdout

    def mso(self, *arguments):
        return self.python("-m", "mso_pandapower", *arguments)

    def starter(self, case):
        if not (self.folder / case).exists():
            self.mso("init", case, self.folder / case)
        return self.folder / case / "study.toml"

    def measure(self, function, *arguments):
        """Seconds, and the EENS."""
        printed = self.python(HERE / "in_a_tree.py", function, *map(repr, arguments))[1]
        seconds, eens = map(float, printed.split())
        return seconds, f"sheds {eens:,.0f}"


def released_source(folder):
    folder.mkdir()
    archive = subprocess.run(["git", "archive", RELEASED], cwd=ROOT, check=True, capture_output=True)
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder


def compare(trees, label, work, turns):
    (old, of_old), (new, of_new) = map(
        min, zip(*([work(tree) for tree in trees] for _ in range(turns)), strict=True)
    )
    print(
        f"{label}: {old:.4g} s then, {new:.4g} s now, {old / new:.2f} times. {of_old}; {of_new}", flush=True
    )


def first(trees):
    def work(tree):
        tree.forget_machine_code()
        seconds, printed = tree.mso("optimize", "hydro")
        return seconds, printed.splitlines()[0]

    compare(trees, "the first mso optimize hydro (target 2)", work, 1)


def hydro(trees):
    compare(
        trees, "a history of the hydro plant (target 1.4)", lambda tree: tree.measure("history", "hydro"), 3
    )


def case118(trees):
    def work(tree):
        seconds, printed = tree.mso("optimize", tree.starter("case118"), "--workers", 1, "--json")
        total = json.loads(printed)["best"]["loss"]["total"]
        return seconds, f"{total['mean']:,.0f} ± {total['stderr']:,.0f}"

    for tree in trees:
        tree.mso("simulate", tree.starter("case118"), "--samples", 1)
    compare(trees, "mso optimize of the case118 starter (target 5)", work, 1)


def pegase(trees):
    for way, lifted in (("as shipped", False), ("ratings lifted", True)):
        for label, call in (
            (f"a year of case1354pegase, {way} (target 10)", ("pegase_year", lifted)),
            (f"the fixed cost of a run on it, {way} (target 3)", ("pegase_fixed_cost", lifted)),
        ):
            compare(trees, label, lambda tree, call=call: tree.measure(*call), 1)


def warm(trees):
    imported = min(trees[0].python("-c", "import pandapower")[0] for _ in range(7))
    print(f"import pandapower: {imported:.2f} s")
    for command, *options in (("check",), ("simulate", "--samples", 1)):

        def work(tree, command=command, options=options):
            seconds, _ = tree.mso(command, tree.starter("case9"), *options)
            return seconds, f"{seconds / imported:.2f} times the import"

        compare(trees, f"a warm mso {command} of case9 (target 1.2 times the import)", work, 7)


def rts(trees):
    rows = {"copperplate": ("rts79", "copperplate"), "dc": ("rts79", "dc"), "teams": ("rts79_with_teams",)}
    for name, call in rows.items():
        compare(
            trees,
            f"a year of row {name} (target 1)",
            lambda tree, call=call: tree.measure("history", *call),
            2,
        )


def feeder(trees):
    """The release has no protection."""
    trees[1].python(HERE / "large_feeder.py", 2)
    print("1,000 years of 10,000 buses (target 60 s and 1 GB):", trees[1].python(HERE / "large_feeder.py")[1])


if __name__ == "__main__":
    rows = {row.__name__: row for row in (first, hydro, rts, case118, pegase, warm, feeder)}
    if unknown := set(sys.argv[1:]) - set(rows):
        sys.exit(f"Unknown rows {sorted(unknown)}. Choose from: {' '.join(rows)}")
    with tempfile.TemporaryDirectory() as scratch:
        then = Tree(released_source(Path(scratch, "released")), Path(scratch, "then"))
        both = then, Tree(ROOT, Path(scratch, "now"))
        for name in sys.argv[1:] or rows:
            rows[name](both)
