"""What an updated structure is worth: how its modes fit, and which parameters the data determine."""

import math
from dataclasses import replace
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from esblab.analysis.ranges import Range, ranges
from esblab.analysis.series import by_name
from esblab.model import ParameterError, Result
from esblab.model.arrays import Floats
from esblab.model.errors import require_number
from esblab.model.updating import UpdatingProblem
from esblab.structures.misfit import Evaluation, MeasuredMode, Misfit

CONFIDENCE = 0.95
RANGE_GAP = 0.02  # of a range's width: an end is proven once it is known so well
LEAST_ERROR = 1e-4  # no level asks for a better fit, even on exact data
AT_BOUND = 1e-4  # of the width between a parameter's bounds
WIDE = 0.5  # a range that covers so much of what was known before is not determined

DETERMINED, UNDETERMINED, NOT_PROVEN, UNKNOWN, FIXED = "yes", "no", "not proven", "unknown", "fixed"


class Noise(NamedTuple):
    level: float  # a misfit up to this is as good as the best, for all that the data can tell
    # The errors' standard deviation, in the units of the misfit's. None if there are too few to tell.
    scatter: float | None


class ParameterFinding(NamedTuple):
    name: str
    lower: float
    upper: float
    before: float
    after: float
    at_bound: str  # lower, upper or nothing
    range: Range | None  # None if it was not sought
    determined: str


class Assessment(NamedTuple):
    misfit: Misfit
    result: Result
    before: Evaluation  # of the nominal model, or the nearest that the bounds allow
    after: Evaluation
    noise: Noise
    parameters: list[ParameterFinding]


def assess(
    problem: UpdatingProblem, result: Result, level: float | None, time_limit: float, **keywords: Any
) -> Assessment:
    """`time_limit` and `keywords` are for the ranges."""
    if not isinstance(problem, UpdatingProblem):
        raise ParameterError(f"expected the problem that `Structure.load` gives, not {problem!r}")
    if tuple(result.solution) != problem.variable_names:
        raise ParameterError("the result has no solution of this structure")
    require_number("time_limit", time_limit, 0)
    misfit, names = problem.misfit, problem.variable_names
    before = misfit.evaluate(np.zeros(len(names)).clip(problem.lower, problem.upper))
    after = misfit.evaluate(np.array(list(result.solution.values())))
    noise = noise_of(misfit, after, int(np.count_nonzero(problem.lower < problem.upper)))
    if level is not None:
        require_number("level", level, 0, above=True)
        noise = noise._replace(level=level)
    found: dict[str, Range] = {}
    if time_limit > 0 and noise.level >= after.value:
        started = replace(problem, start=by_name(problem, after.parameters))
        keywords.setdefault("gap", RANGE_GAP)
        found = ranges(started, level=noise.level, time_limit=time_limit, **keywords)
    known = problem.upper - problem.lower
    priors = misfit.priors
    known[priors.parameters] = np.minimum(known[priors.parameters], 2 * _quantile(CONFIDENCE) * priors.stds)
    columns = problem.lower, problem.upper, before.parameters, after.parameters, known
    findings = [
        _finding(name, found.get(name), *values)
        for name, *values in zip(names, *(column.tolist() for column in columns), strict=True)
    ]
    return Assessment(misfit, result, before, after, noise, findings)


def noise_of(misfit: Misfit, best: Evaluation, free_parameters: int) -> Noise:
    """The noise is the user's standard deviations, or the best fit's own scatter if that is larger."""
    spare = misfit.num_errors - free_parameters
    scatter = math.sqrt(best.errors @ best.errors / spare) if spare > 0 else None
    std = max(scatter or 0.0, float(misfit.has_stds))
    if misfit.is_minimax:  # the true parameters keep all their errors below this
        level = max(std * _quantile(CONFIDENCE ** (1 / misfit.num_errors)), 1.01 * best.value)
    else:  # each range is then that parameter's confidence interval
        level = best.value + (std * _quantile(CONFIDENCE)) ** 2
    return Noise(max(level, misfit.value_at(LEAST_ERROR) + best.value), scatter)


def modal_assurance(measured: MeasuredMode, shapes: Floats) -> Floats:
    """The MAC of each shape: 1 if it is the measured one at the sensors, and 0 if it is unrelated."""
    at_sensors = shapes[measured.dofs]
    sizes = np.square(at_sensors).sum(0) * (measured.shape @ measured.shape)
    return np.square(measured.shape @ at_sensors) / np.where(sizes > 0, sizes, 1.0)


def _finding(
    name: str, found: Range | None, lower: float, upper: float, before: float, after: float, known: float
) -> ParameterFinding:
    """`known` is the width of the bounds, or of the prior."""
    if lower == upper:
        return ParameterFinding(name, lower, upper, before, after, "", found, FIXED)
    near = AT_BOUND * (upper - lower)
    at_bound = "lower" if after <= lower + near else "upper" if after >= upper - near else ""
    determined = UNKNOWN
    if found is not None:
        (low, high), (least, most) = found.attained or (after, after), found.proven
        found = replace(found, attained=(min(low, after), max(high, after)))
        if max(high, after) - min(low, after) >= WIDE * known:
            determined = UNDETERMINED
        else:
            determined = DETERMINED if most - least < WIDE * known or found.is_closed else NOT_PROVEN
    return ParameterFinding(name, lower, upper, before, after, at_bound, found, determined)


def _quantile(chance: float) -> float:
    """A standard normal error stays within this, with that chance."""
    return NormalDist().inv_cdf((1 + chance) / 2)
