"""Errors that a user can mend."""

import math
import sys
from collections.abc import Sequence
from numbers import Integral, Real
from os import PathLike


class EsblabError(Exception):
    """The base of every error that a user can mend. Its text is the whole message."""


class ModelError(EsblabError):
    """The model is malformed, or holds something that esblab does not solve."""


class ParameterError(EsblabError):
    """A setting or a component's parameter has a value that it cannot take."""


class ReadError(EsblabError):
    """A file is missing, malformed or unsupported."""

    def __init__(self, cause: str, path: str | PathLike[str] | None = None, line: int | None = None) -> None:
        place = "" if path is None else f"{path}: " if line is None else f"{path}, line {line}: "
        super().__init__(place + cause)
        self.cause, self.path, self.line = cause, path, line


class StopSolve(Exception):
    """A listener raises this to end the solve, which returns what it has with the status `interrupted`."""


def listed(names: Sequence[str], most: int = 10) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)


def require_finite(name: str, value: object) -> None:
    if not isinstance(value, Real) or isinstance(value, bool) or not abs(value) <= sys.float_info.max:  # type: ignore[operator]
        raise ParameterError(f"{name} must be a finite number, not {value!r}")


def require_number(
    name: str, value: object, low: float, high: float = math.inf, *, above: bool = False
) -> None:
    """Refuse all but a number in [low, high], or in (low, high] with `above`."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if (number > low if above else number >= low) and number <= high:
            return
    wanted = f"{'above' if above else 'of at least'} {low:g}" + (f" and at most {high:g}" * (high < math.inf))
    raise ParameterError(f"{name} must be a number {wanted}, not {value!r}")


def require_integer(name: str, value: object, low: int) -> None:
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < low:
        raise ParameterError(f"{name} must be a whole number of at least {low}, not {value!r}")


def require_flags(**flags: object) -> None:
    for name, value in flags.items():
        if not isinstance(value, bool):
            raise ParameterError(f"{name} must be true or false, not {value!r}")
