"""What the command line tells its user."""

import re
from collections.abc import Callable

from hydra.errors import HydraException, MissingConfigException
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException
from yaml import YAMLError

from esblab.driver.console import printable, run_with_errors
from esblab.driver.display import format_gap, format_value
from esblab.model import EsblabError, Result
from esblab.model.files import is_disk_full
from esblab.model.memory import OutOfMemoryError, is_out_of_memory

SHOWN_DUALS = 10
USER_ERRORS = (EsblabError, HydraException, OmegaConfBaseException, YAMLError, OSError)


def run_naming_errors(command: Callable[[], int]) -> int:
    """With Hydra's errors too."""
    return run_with_errors(command, USER_ERRORS, describe_error)


def count_of(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def describe_error(error: BaseException) -> str:
    """The cause of an error, without the wrappers and search paths that Hydra adds."""
    if is_out_of_memory(error) and not isinstance(error, OutOfMemoryError):
        return "memory ran out"
    if isinstance(error, MissingMandatoryValue):
        return f"{error.full_key} needs a value: add {error.full_key}=... to the command"
    if isinstance(error, OmegaConfBaseException):
        return f"{error.full_key or 'config'}: {str(error).splitlines()[0]}"
    if isinstance(error, MissingConfigException) and error.options:
        group, _, option = str(error.missing_cfg_file).rpartition("/")
        return f"{group} has no option {option!r}. Its options are {', '.join(error.options)}"
    if isinstance(error, HydraException):
        text = " ".join(str(error).split("Config search path:")[0].split())
        if several := re.match(r"Ambiguous value for argument '(.*)' 1\. ", text):
            return (
                f"{several[1]} has several values: add -m to sweep over them, or quote them to mean one text"
            )
        return text if error.__cause__ is None else f"{text} ({describe_error(error.__cause__)})"
    if isinstance(error, OSError) and error.filename and is_disk_full(error):
        return f"cannot write {error.filename}: {error.strerror}"
    if isinstance(error, YAMLError):
        return " ".join(str(error).split())
    return str(error) if isinstance(error, USER_ERRORS) else f"{type(error).__name__}: {error}"


def one_line(result: Result) -> str:
    return (
        f"{result.status.value}, objective {format_value(result.objective)}, gap {format_gap(result.gap)}, "
        f"{result.earlier_time + result.time:.3g} s, {result.nodes} nodes"
    )


def summary(result: Result) -> str:
    return "\n".join(
        [
            f"status     {result.status.value}" + f": {result.message}" * bool(result.message),
            f"objective  {format_value(result.objective, 10)}",
            f"bound      {format_value(result.bound, 10)}",
            f"gap        {format_gap(result.gap)}",
            f"time       {result.time:.3f} s, {result.nodes} nodes, {result.lp_solves} LPs"
            + ("" if result.work is None else f", work {result.work:.3g}")
            + f", after {result.earlier_time:.3f} s before the checkpoint" * bool(result.earlier_time),
        ]
    )


def further_answers(result: Result) -> str:
    """The solutions and the duals, if they were asked for."""
    lines = [
        f"solution {number:<2} {format_value(each['objective'], 10)}"
        for number, each in enumerate(result.solutions, 1)
    ]
    for heading, values in (("duals", result.duals), ("reduced costs", result.reduced_costs)):
        largest = sorted(filter(values.get, values), key=lambda name: -abs(values[name]))[:SHOWN_DUALS]
        width = max(map(len, largest), default=0)
        lines += [f"{heading}, largest first"] * bool(largest)
        lines += [f"  {printable(name):{width}}  {values[name]: .6g}" for name in largest]
    return "\n".join(lines)
