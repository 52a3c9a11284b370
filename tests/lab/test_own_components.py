"""The commands of docs/components.md, on the files of examples/."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import esblab
from esblab.instances import Haverly
from esblab.lab.component_file import MEMBERS, load_component
from esblab.presolve import NoPresolve
from esblab.relaxations import McCormick

ROOT = Path(__file__).resolve().parents[2]
PAGE = (ROOT / "docs/components.md").read_text(encoding="utf-8")
OPTIMA = {"spread": 8 - 4 * 3**0.5, "knapsack": 21, "haverly": -600}


@pytest.mark.parametrize("kind", sorted(MEMBERS.keys() - {"rule"}))
def test_an_example_changes_the_search_and_not_the_optimum(lab, kind):
    shutil.copytree(ROOT / "examples", "examples")
    command = re.search(rf"^esblab (-m .*\b{kind}=\w+,file .*)", PAGE, re.MULTILINE)[1]
    ran = lab.run(*shlex.split(command), "tracking=none")
    built_in, *own = results = lab.results()
    assert ran.code == 0 and own
    for result in results:
        optimum = next(
            (value for name, value in OPTIMA.items() if f"{name}.lp" in command), OPTIMA["haverly"]
        )
        assert (result["status"], result["objective"]) == ("optimal", pytest.approx(optimum, rel=1.1e-3))
    if kind == "engine":
        assert "LP 1 took" in ran.out
    else:
        assert all(result["lp_solves"] != built_in["lp_solves"] for result in own)


def test_the_page_quotes_the_examples_as_they_are():
    sources = [file.read_text() for file in (ROOT / "examples").glob("*.py")]
    blocks = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
    assert blocks and [block for block in blocks if not any(block in source for source in sources)] == []


def test_the_relaxation_carries_each_rows_error():
    problem = esblab.read(ROOT / "examples/spread.lp")
    problem = NoPresolve().reduce(problem, esblab.model.Settings(), None).problem
    errors = problem.row_errors
    errors.linear[problem.constraint_names.index("order23")] = 1e-16
    problem = esblab.Problem(**vars(problem) | {"errors": errors})
    lifted = load_component("relaxation", str(ROOT / "examples/row_products.py")).lift(problem)
    added = len(lifted.row_lower) - len(McCormick().lift(problem).row_lower)
    assert lifted.errors.quadratic[-1 - added : -1].tolist() == [0.0] * 6 + [1e-16] * 6


def test_one_file_can_hold_several_kinds(lab):
    Path("both.py").write_text(
        "class Switches:\n"
        "    def __init__(self): self.fbbt = self.reduced_cost = False\n"
        "    def at_node(self, node): pass\n"
        "class Announcing:\n"
        "    def before_search(self, context): print('my heuristic ran')\n"
        "    def at_node(self, context, node): pass\n"
    )
    esblab.solve(Haverly().load()).save("start.json")
    then = ("heuristic=incumbent", "heuristic.path=start.json", "heuristic.then=both.py")
    ran = lab.run("tightening=file", "tightening.path=both.py", *then, "tracking=none")
    assert ran.code == 0 and "my heuristic ran" in ran.out
