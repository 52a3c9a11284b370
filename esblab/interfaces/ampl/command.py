"""`esblab STUB -AMPL [option=value ...]` reads `STUB.nl` and writes `STUB.sol`."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from esblab import __version__
from esblab.analysis.solve import solve
from esblab.driver.console import run_with_errors, say
from esblab.driver.display import ProgressDisplay, one_sentence
from esblab.interfaces.ampl.sol_file import sol_text
from esblab.interfaces.options import OPTIONS, solve_keywords
from esblab.kernel.compiler import defer_loading
from esblab.model import ParameterError
from esblab.model.errors import require_integer
from esblab.model.files import write_whole
from esblab.readers import read

# A `.sol` file holds one solution. `wantsol` is accepted because scripts pass it to any solver.
_OPTIONS = (
    *(name for name in OPTIONS if name not in ("listeners", "solutions", "solution_distance")),
    *("outlev", "wantsol"),
)
_PHRASE = re.compile(r"""\s*+([^\s=]++)(?:\s*+=\s*+|\s++)(?:"([^"]*+)"|'([^']*+)'|(\S++))""")


def main(arguments: Sequence[str]) -> int:
    if "-=" in arguments:
        say("\n".join(sorted(_OPTIONS)))
        return 0
    return run_with_errors(lambda: _solve([word for word in arguments if word != "-AMPL"]))


def _solve(arguments: Sequence[str]) -> int:
    if not arguments:
        raise ParameterError("-AMPL needs a model: esblab STUB -AMPL")
    stub, *words = arguments
    sources = _phrases(os.environ.get("esblab_options", "")), _arguments(words)  # noqa: SIM112
    keywords = solve_keywords({"duals": True, "outlev": 0}, *sources, known=_OPTIONS)
    keywords.pop("wantsol", None)
    require_integer("outlev", verbosity := keywords.pop("outlev"), 0)
    stub = stub if os.path.isfile(f"{stub}.nl") else stub.removesuffix(".nl")
    model_file = Path(f"{stub}.nl")
    defer_loading()
    result = solve(read(model_file), listeners=[ProgressDisplay()] * bool(verbosity), **keywords)
    message = f"esblab {__version__}: {one_sentence(result)}"
    write_whole(f"{stub}.sol", sol_text(model_file, result, message))
    if verbosity:  # AMPL prints it from the file
        say(message)
    return 0


def _phrases(text: str) -> dict[str, str]:
    """AMPL's solvers take `name=value`, `name = value` and `name value`."""
    found, at = {}, 0
    while phrase := _PHRASE.match(text, at):
        found[phrase[1]], at = phrase[2] or phrase[3] or phrase[4] or "", phrase.end()
    if rest := text[at:].strip():
        raise ParameterError(f"the option {rest!r} needs a value, as in time_limit=60")
    return found


def _arguments(words: Sequence[str]) -> dict[str, str]:
    """The shell has already split these, so a value may hold spaces."""
    if all(re.match(r"[^\s=]+=.", word) for word in words):
        return dict(word.split("=", 1) for word in words)
    return _phrases(" ".join(words))
