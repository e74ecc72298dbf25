"""Plant small mistakes in one folder, one at a time, and count those that the tests notice.

    python -m tools.mutate gkext/survey --count 25 --seed 1
    python -m tools.mutate gkext/cadastre/changes tests/cadastre/changes tests/cli/test_changes.py

The tests are those named after the folder, and by default the folder of tests that mirrors it.
Each mutant meets the tests that run its line, the quickest first, for ``--seconds`` of their time.
``--only 3,17`` tries those mutants of a sample again, as long as the source is unchanged.
Cosmic Ray makes the mutants, in a copy of the checkout. Install the ``mutation`` extra first.
"""

import argparse
import ast
import difflib
import os
import random
import re
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

import coverage
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.plugins import get_operator, operator_names

ROOT = Path(__file__).parents[1]
COMPILING = 150  # seconds that a run may need for the kernels that a mutant makes stale
# Mistakes that a person could make. Such others as `<<` for `+` fail at once, and flatter the score.
PLAUSIBLE = re.compile(
    r"ReplaceBinaryOperator_(Add_Sub|Sub_Add|Mul_Div|Div_Mul|FloorDiv_Mul|Mod_Add|Pow_Mul)$"
    r"|ReplaceBinaryOperator_(BitAnd_BitOr|BitOr_BitAnd)$"
    r"|ReplaceComparisonOperator_(Eq_NotEq|NotEq_Eq|Is_IsNot|IsNot_Is|[LG]tE?_[LG]tE?)$"
    r"|ReplaceUnaryOperator_Delete_|AddNot|ReplaceTrue|ReplaceFalse|ReplaceAnd|ReplaceOr"
    r"|ReplaceBreak|ReplaceContinue|NumberReplacer|ZeroIterationForLoop"
)


class Mutant(NamedTuple):
    path: Path  # from the checkout's root
    line: int
    operator: str
    occurrence: int


def annotations_in(source):
    """The first and last position of each type annotation, where a change does nothing."""
    nodes = ast.walk(ast.parse(source))
    hints = (getattr(node, "annotation", None) or getattr(node, "returns", None) for node in nodes)
    return [((h.lineno, h.col_offset), (h.end_lineno, h.end_col_offset)) for h in hints if h]


def mutants_by_place(path):
    """A list of mutants for each place in the file that can be changed."""
    source = (ROOT / path).read_text("utf-8")
    nodes = list(ast_nodes(get_ast(source)))
    hints = annotations_in(source)
    places = defaultdict(list)
    for name in sorted(filter(PLAUSIBLE.search, operator_names())):
        operator = get_operator(name)()
        starts = (start for node in nodes for start, _ in operator.mutation_positions(node))
        for occurrence, start in enumerate(starts):
            if not any(first <= start < last for first, last in hints):
                places[start].append(Mutant(path, start[0], name, occurrence))
    return list(places.values())


def sample(folder, count, seed):
    """That many mutants, each at a place of its own."""
    paths = sorted(path.relative_to(ROOT) for path in (ROOT / folder).rglob("*.py"))
    places = [place for path in paths for place in mutants_by_place(path)]
    chance = random.Random(seed)
    return [chance.choice(place) for place in chance.sample(places, min(count, len(places)))]


def passes(copy, arguments, timeout=None):
    """Whether these tests pass in the copy. A run that hangs does not."""
    (copy / "arguments.txt").write_text("\n".join(map(str, arguments)), "utf-8")
    command = [sys.executable, "-m", "pytest", "-x", "-p", "no:cacheprovider", "@arguments.txt"]
    # Python could take a mutant of the same size, written in the same second, for the original.
    settings = {"PYTHONPATH": str(copy), "PYTHONDONTWRITEBYTECODE": "1"}
    with (copy / "output.txt").open("w") as output:
        try:
            run = subprocess.run(
                command,
                cwd=copy,
                env=os.environ | settings,
                stdout=output,
                stderr=output,
                timeout=timeout,
            )
        except subprocess.TimeoutExpired:
            return False
    if "ERROR: not found" in (copy / "output.txt").read_text():
        sys.exit("A test's name differs from run to run, so it cannot be chosen.")
    return run.returncode == 0


def durations_in(output):
    """The seconds that each test took, from what pytest printed."""
    lines = re.findall(r"^([\d.]+)s call +(.+)$", output, re.MULTILINE)
    return {test: float(seconds) for seconds, test in lines}


def tests_for(mutant, copy, durations, seconds):
    """The quickest tests that run the mutant's line, or its file for a constant or a kernel."""
    data = coverage.CoverageData(copy / ".coverage")
    data.read()
    by_line = data.contexts_by_lineno(str(copy / mutant.path))
    on_line = set(by_line.get(mutant.line, [])) - {""}
    in_file = {context for contexts in by_line.values() for context in contexts} - {""}
    reaching = {context.rpartition("|")[0] for context in on_line or in_file} & set(durations)
    tests = sorted(sorted(reaching or durations), key=durations.get)
    starts = accumulate(map(durations.get, tests[:-1]), initial=0)
    return [test for test, start in zip(tests, starts, strict=True) if start < seconds]


def survives(mutant, copy, tests, timeout):
    """Whether the tests pass with this mutant, and the lines that it changes."""
    path = copy / mutant.path
    source = path.read_text("utf-8")
    mutated = mutate_code(source, get_operator(mutant.operator)(), mutant.occurrence)
    difference = difflib.unified_diff(source.splitlines(), mutated.splitlines(), n=0)
    changed_lines = [line for line in difference if re.match(r"[-+](?![-+])", line)]
    path.write_text(mutated, "utf-8")
    try:
        return passes(copy, tests, timeout), changed_lines
    finally:
        path.write_text(source, "utf-8")


def score(copy, folder, tests, mutants, seconds):
    """Print each mutant's fate, and then how many the tests noticed."""
    recording = [f"--cov={folder}", "--cov-context=test", "--cov-report="]
    are_sound = passes(copy, [*tests, *recording, "--durations=0", "--durations-min=0"])
    output = (copy / "output.txt").read_text()
    if not are_sound:
        sys.exit(output[:3000] + "\nThe tests fail with no mutant.")
    durations = durations_in(output)
    noticed = 0
    for number, mutant in mutants.items():
        chosen = tests_for(mutant, copy, durations, seconds)
        timeout = COMPILING + 3 * sum(map(durations.get, chosen))
        survived, changed_lines = survives(mutant, copy, chosen, timeout)
        noticed += not survived
        print(f"{number:3} {'SURVIVED' if survived else 'noticed'} {mutant.path}:{mutant.line}")
        if survived:
            print(*changed_lines, sep="\n")
        sys.stdout.flush()
    print(f"The tests noticed {noticed} of {len(mutants)} mutants.")


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("tests", nargs="*")
    parser.add_argument("--count", type=int, default=25)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--only", help="the numbers of the mutants to try, with commas")
    given = parser.parse_args()
    tests = given.tests or [Path("tests", *given.folder.parts[1:])]
    mutants = dict(enumerate(sample(given.folder, given.count, given.seed), 1))
    if given.only:
        mutants = {number: mutants[number] for number in map(int, given.only.split(","))}
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch).resolve() / "checkout"
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "dist"))
        score(copy, given.folder, tests, mutants, given.seconds)


if __name__ == "__main__":
    main()
