"""`esblab conflict FILE` and `esblab ranges FILE`."""

import re
from argparse import ArgumentParser
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from esblab.analysis.conflict import LOWER, UPPER, Conflict, conflict
from esblab.analysis.ranges import Ranges, ranges
from esblab.driver.console import INTERRUPTED, printable, run_with_errors, say
from esblab.driver.display import ProgressDisplay, format_value
from esblab.interfaces.options import COMPONENTS, SETTINGS, solve_keywords
from esblab.model import ParameterError, Problem, Status
from esblab.readers import read

DESCRIPTIONS = {
    "conflict": "Name a minimal set of rows and bounds that are infeasible together.",
    "ranges": "Say how far each variable can move among the solutions that reach a level of the objective. "
    "Give level=VALUE, or within=FRACTION of the optimum. The default is within=1%.",
}
_OPTION = re.compile(r"([\w.]+)=(.*)", re.DOTALL)


def main(arguments: Sequence[str]) -> int:
    question, *rest = arguments
    parser = ArgumentParser(f"esblab {question}", description=DESCRIPTIONS[question])
    parser.add_argument("file", metavar="FILE", help="the model")
    parser.add_argument(
        "words",
        nargs="*",
        default=[],
        metavar="VARIABLE or key=value" if question == "ranges" else "key=value",
        help="the keys are those of a solve, such as time_limit=60",
    )
    args = parser.parse_args(rest)
    return run_with_errors(lambda: _answer(question, args.file, args.words))


def _answer(question: str, file: str, words: Sequence[str]) -> int:
    options = {pair[1]: pair[2] for word in words if (pair := _OPTION.fullmatch(word))}
    names = [word for word in words if not _OPTION.fullmatch(word)]
    if names and question == "conflict":
        raise ParameterError(f"cannot read the argument {names[0]!r}: write key=value")
    own = ("level", "within") if question == "ranges" else ()
    keywords = solve_keywords(_without_percent(options), known=(*own, *SETTINGS, *COMPONENTS))
    problem, display = read(file), ProgressDisplay()
    say(repr(problem))
    found: Conflict | Ranges
    if question == "conflict":
        found = conflict(problem, listeners=[display], **keywords)
        lines = _conflict_lines(found, problem)
    else:
        found = ranges(problem, names or None, listeners=[display], **keywords)
        lines = _ranges_lines(found)
    display.clear()
    say("\n".join(["", *lines, *filter(None, [found.message]), f"time       {found.time:.3f} s"]))
    return INTERRUPTED if Status.INTERRUPTED in (found.status, getattr(found, "ending", None)) else 0


def _without_percent(options: dict[str, str]) -> dict[str, Any]:
    with suppress(ValueError):
        if options.get("within", "").endswith("%"):
            return options | {"within": float(options["within"][:-1]) / 100}
    return options


def _conflict_lines(found: Conflict, problem: Problem) -> list[str]:
    if found.status != Status.INFEASIBLE:
        return [f"status     {found.status}"]
    lines = [f"status     infeasible, with this conflict{', which is minimal' * found.is_minimal}"]
    lines += [f"row        {printable(name)}" for name in found.rows]
    for var, name in enumerate(problem.variable_names):
        if side := found.sides.get(name):
            low = f"{format_value(problem.lower[var], 10)} <= " * (side != UPPER)
            high = f" <= {format_value(problem.upper[var], 10)}" * (side != LOWER)
            lines.append(f"bound      {low}{printable(name)}{high}{', whole' * bool(problem.integer[var])}")
    return lines


def _ranges_lines(found: Ranges) -> list[str]:
    table = [["variable", "proven from", "attained from", "attained to", "proven to"]] * bool(found)
    for name, each in found.items():
        ends = each.proven[0], *(each.attained or (None, None)), each.proven[1]
        table.append([printable(name), *(format_value(end, 7) for end in ends)])
    width = max((len(row[0]) for row in table), default=0)
    rows = [name.ljust(width) + "".join(cell.rjust(15) for cell in cells) for name, *cells in table]
    return [
        *rows,
        *[""] * bool(rows),
        f"status     {found.status}",
        f"level      {format_value(found.level, 10)}",
    ]
