"""The text form of a `.sol` file. AMPL reads it also where it has written a binary NL file."""

from pathlib import Path

from esblab.driver.console import printable
from esblab.model import Result, Status
from esblab.readers.nl.header import HEADER_LINES
from esblab.readers.source import decode

# AMPL's solve_result_num. A stall counts as a limit, since Pyomo takes the codes from 100 for optimal.
_PROVEN = {Status.OPTIMAL: 0, Status.INFEASIBLE: 200, Status.UNBOUNDED: 300}
_LIMITS = {
    Status.STALLED: 400,
    Status.INTERRUPTED: 401,
    Status.TIME_LIMIT: 402,
    Status.NODE_LIMIT: 404,
    Status.CUTOFF: 405,
    Status.WORK_LIMIT: 409,
}
NO_SOLUTION = 70  # is added to a limit's code
_USUAL_OPTIONS = ["3", "1", "1", "0"]
_HAS_TOLERANCE = "3"  # as the second option: a real number follows them


def result_code(result: Result) -> int:
    if result.status in _PROVEN:
        return _PROVEN[result.status]
    return _LIMITS[result.status] + NO_SOLUTION * (not result.solution)


def sol_text(model_file: Path, result: Result, message: str) -> str:
    with model_file.open("rb") as file:
        header = decode(b"".join(file.readline() for _ in range(HEADER_LINES)))
    first, sizes = (line.partition("#")[0].split() for line in header.lstrip()[1:].splitlines()[:2])
    options, tolerance = _options(first)
    variables, constraints = map(int, sizes[:2])
    # Rows for sets and logical constraints come after the file's own.
    duals, values = list(result.duals.values())[:constraints], list(result.solution.values())[:variables]
    counts = constraints, len(duals), variables, len(values)
    lines = [printable(message), "", "Options", *options, *counts, *tolerance, *duals, *values]
    return "".join(f"{line}\n" for line in [*lines, f"objno 0 {result_code(result)}"])


def _options(words: list[str]) -> tuple[list[str], list[str]]:
    """The first line of the NL file has their number and then the options, which AMPL expects back."""
    count = int(words[0]) if words and words[0].isdecimal() else 0
    if not 0 < count < len(words):
        return _USUAL_OPTIONS, []
    options, rest = words[1 : count + 1], words[count + 1 :]
    if options[1:2] == [_HAS_TOLERANCE]:
        return [str(count + 2), *options], rest[:1] or ["0"]
    return [str(count), *options], []
