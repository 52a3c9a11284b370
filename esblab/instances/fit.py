"""The options of a fit, which a frame and a structure share."""

from collections.abc import Iterable, Mapping
from typing import Any

from esblab.model import ParameterError
from esblab.model.errors import require_number

MINIMAX, LEAST_SQUARES = "minimax", "least_squares"
LEAST_STD, MOST_STD = 1e-12, 1e12


def require_fit(fit: object, frequency_std: object, shape_std: object) -> None:
    if fit not in (MINIMAX, LEAST_SQUARES):
        raise ParameterError(f"fit must be {MINIMAX} or {LEAST_SQUARES}, not {fit!r}")
    if (frequency_std is None) != (shape_std is None):
        raise ParameterError("give both frequency_std and shape_std, or neither")


def require_scale_for_priors(frequency_std: object) -> None:
    if frequency_std is None:
        raise ParameterError("priors need frequency_std and shape_std, which weigh the data against them")


def stds_by_mode(frequency_std: Any, shape_std: Any, modes: int) -> list[tuple[float, float]]:
    """With none given, the errors stay as they are: an eigenvalue's is twice its frequency's."""
    if frequency_std is None:
        return [(0.5, 1.0)] * modes
    both = stds("frequency_std", frequency_std, modes, "modes"), stds("shape_std", shape_std, modes, "modes")
    return list(zip(*both, strict=True))


def stds(name: str, given: Any, count: int, things: str) -> list[float]:
    return one_for_each(name, given, count, things, LEAST_STD, MOST_STD)


def one_for_each(name: str, given: Any, count: int, things: str, low: float, high: float) -> list[float]:
    """From one number for all, or a list."""
    is_list = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    values = list(given) if is_list else [given] * count
    if len(values) != count:
        raise ParameterError(f"{name} has {len(values)} entries for {count} {things}")
    for value in values:
        require_number(name, value, low, high)
    return list(map(float, values))
