"""Model updating of a shear frame: find the stiffnesses whose modes come closest to measured ones.

With k_r = k0_r (1 + a_r), minimise delta, the largest error of an eigenvalue or of a measured entry of a
shape, subject to (K - lambda M) p = 0 for each mode. `l` is lambda over the measured eigenvalue.
Least squares has a variable for each error in place of delta.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np

from esblab.instances.fit import (
    MINIMAX,
    one_for_each,
    require_fit,
    require_scale_for_priors,
    stds,
    stds_by_mode,
)
from esblab.instances.shear_frame import Measurements, ShearFrame
from esblab.instances.structure import Structure
from esblab.model import OBJECTIVE, ParameterError, Problem, ProblemBuilder
from esblab.model.arrays import Floats, Ints
from esblab.model.errors import require_integer, require_number

_MOST_CHANGE = 0.999  # a storey must keep some stiffness
_MAX_STOREYS, _MAX_NOISE, _MAX_MAGNITUDE = 1000, 0.2, 1e30


@dataclass(frozen=True)
class Frame:
    """Lists run from the ground up. Your own data replace `storeys`, `modes`, `noise` and `seed`."""

    storeys: int = 16
    modes: int = 3
    sensors: int | Sequence[int] | None = None  # how many, or their storeys from 1; else every second one
    noise: float = 0.02
    seed: int = 1
    masses: Sequence[float] | None = None
    stiffnesses: Sequence[float] | None = None
    frequencies: Sequence[float] | None = None  # measured, in Hz
    shapes: Sequence[Sequence[float]] | None = None  # measured: for each mode, one entry a sensor
    fit: str = MINIMAX
    frequency_std: float | Sequence[float] | None = None  # as for a `Structure`
    shape_std: float | Sequence[float] | None = None
    prior_std: float | Sequence[float] | None = None  # of each storey's change, around 0
    max_change: float | Sequence[float] = 0.3  # of each storey's stiffness
    max_eigenvalue_error: float = 0.2
    max_shape: float = 2.0  # of any entry of a shape

    def __post_init__(self) -> None:
        for one, other in (("masses", "stiffnesses"), ("frequencies", "shapes")):
            if (getattr(self, one) is None) != (getattr(self, other) is None):
                raise ParameterError(f"give both {one} and {other}, or neither")
        if self.masses is not None:
            self._set(
                masses=_positive("masses", self.masses),
                stiffnesses=_positive("stiffnesses", self.stiffnesses),
            )
            self._set(storeys=_same_length("masses and stiffnesses", self.masses, self.stiffnesses))
        if self.frequencies is not None:
            shapes = tuple(_shape(shape) for shape in _items("shapes", self.shapes))
            self._set(frequencies=_positive("frequencies", self.frequencies), shapes=shapes)
            self._set(modes=_same_length("frequencies and shapes", self.frequencies, shapes))
        _require_whole("storeys", self.storeys, _MAX_STOREYS)
        _require_whole("modes", self.modes, self.storeys)
        require_number("noise", self.noise, 0, _MAX_NOISE)
        require_integer("seed", self.seed, 0)
        self._check_sensors()
        self._check_fit()

    def load(self) -> Problem:
        frame, sensors = self._frame(), self._sensor_levels()
        model = ProblemBuilder(f"frame{self.storeys}" + f"_{self.seed}" * (self.frequencies is None))
        count_error = _largest_error(model) if self.fit == MINIMAX else partial(_add_square, model)
        changes = [model.add_variable(f"a{r}", -limit, limit) for r, limit in enumerate(self._max_changes())]
        spreads = stds_by_mode(self.frequency_std, self.shape_std, self.modes)
        for mode, (eigenvalue, shape) in enumerate(zip(*self._measured(), strict=True)):
            ratio = model.add_variable(
                f"l{mode}", 1 - self.max_eigenvalue_error, 1 + self.max_eigenvalue_error
            )
            count_error(ratio, 1.0, 2 * spreads[mode][0])
            entries = [
                model.add_variable(f"p{mode}_{r}", -self.max_shape, self.max_shape)
                for r in range(self.storeys)
            ]
            largest = int(np.abs(shape).argmax())
            for sensor, (level, value) in enumerate(zip(sensors, shape / shape[largest], strict=True)):
                if sensor == largest:
                    model.lower[entries[level]] = model.upper[entries[level]] = 1.0
                else:
                    count_error(entries[level], value, spreads[mode][1])
            _balance_forces(model, frame, changes, entries, ratio, eigenvalue)
        for change, std in zip(changes, self._prior_stds(), strict=False):
            count_error(change, 0.0, std)
        return model.build()

    def structure(self, **options: Any) -> Structure:
        """The same fit by eigen-solves, as `esblab.updating_report` needs it. Only `max_change` limits it."""
        frame, (eigenvalues, shapes) = self._frame(), self._measured()
        springs, priors = frame.springs(), [*self._prior_stds(), *[None] * self.storeys]
        rows = zip(springs, self._max_changes(), priors, strict=False)
        return Structure(
            parameters={
                f"a{r}": (spring, -limit, limit, None, std) for r, (spring, limit, std) in enumerate(rows)
            },
            fit=self.fit,
            stiffness=sum(springs),
            mass=np.diag(frame.masses),
            frequencies=np.sqrt(eigenvalues) / (2 * math.pi),
            sensors=self._sensor_levels() + 1,
            shapes=shapes,
            frequency_std=self.frequency_std,
            shape_std=self.shape_std,
            **options,
        )

    def report(self, solution: Mapping[str, float]) -> str:
        """A table of the updated stiffnesses, in the units of the nominal ones."""
        for name in (*["delta"] * (self.fit == MINIMAX), *(f"a{r}" for r in range(self.storeys))):
            if name not in solution:
                raise ParameterError(f"the solution does not fit this frame: it has no value for {name!r}")
        if self.fit == MINIMAX:
            misfit = f"largest modal error {solution['delta']:.4g}"
        else:
            squares = sum(value**2 for name, value in solution.items() if name.endswith("_error"))
            misfit = f"sum of squared errors {squares:.4g}"
        lines = [
            f"Updated stiffnesses{' in kN/m' * (self.masses is None)} ({misfit})",
            f"{'storey':>6} {'nominal':>12} {'updated':>12} {'change':>8}",
        ]
        for r, nominal in enumerate(self._frame().stiffnesses):
            change = solution[f"a{r}"]
            lines.append(f"{r + 1:>6} {nominal:>12.6g} {nominal * (1 + change):>12.6g} {change:>+8.1%}")
        return "\n".join(lines)

    def _measured(self) -> Measurements:
        if self.frequencies is None:
            return self._frame().simulate(self.modes, self._sensor_levels(), self.noise, self.seed)
        return Measurements((2 * math.pi * np.array(self.frequencies)) ** 2, np.array(self.shapes))

    def _max_changes(self) -> list[float]:
        return one_for_each("max_change", self.max_change, self.storeys, "storeys", 0, _MOST_CHANGE)

    def _prior_stds(self) -> list[float]:
        if self.prior_std is None:
            return []
        require_scale_for_priors(self.frequency_std)
        return stds("prior_std", self.prior_std, self.storeys, "storeys")

    def _set(self, **values: Any) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def _check_fit(self) -> None:
        require_fit(self.fit, self.frequency_std, self.shape_std)
        require_number("max_eigenvalue_error", self.max_eigenvalue_error, 0, 1)
        require_number("max_shape", self.max_shape, 1, _MAX_MAGNITUDE)
        stds_by_mode(self.frequency_std, self.shape_std, self.modes)
        self._max_changes()
        self._prior_stds()

    def _check_sensors(self) -> None:
        if isinstance(self.sensors, Iterable):
            storeys = _items("sensors", self.sensors)
            for storey in storeys:
                _require_whole("the storey of a sensor", storey, self.storeys)
            if len(set(storeys)) < len(storeys):
                raise ParameterError(f"sensors lists a storey twice: {list(storeys)}")
            self._set(sensors=storeys)
        elif self.sensors is not None:
            _require_whole("sensors", self.sensors, self.storeys)
        count = len(self._sensor_levels())
        for shape in self.shapes or ():
            if len(shape) != count:
                raise ParameterError(
                    f"a shape has {len(shape)} entries for {count} sensors: list them in `sensors`"
                )

    def _sensor_levels(self) -> Ints:
        if isinstance(self.sensors, Integral | int):
            return self.storeys - 1 - np.arange(int(self.sensors))[::-1] * self.storeys // int(self.sensors)
        if self.sensors is not None:
            return np.array(self.sensors) - 1
        if self.shapes:  # measured data say nothing of a default layout
            return np.arange(self.storeys)
        return np.arange(self.storeys - 1, -1, -2)[::-1]

    def _frame(self) -> ShearFrame:
        if self.masses is None:
            return ShearFrame.standard(self.storeys)
        return ShearFrame(np.array(self.masses), np.array(self.stiffnesses))


def _largest_error(model: ProblemBuilder) -> Callable[[int, float, float], None]:
    delta = model.add_variable("delta")
    model.add_linear(OBJECTIVE, delta, 1)
    return partial(_keep_close, model, delta)


def _keep_close(model: ProblemBuilder, delta: int, var: int, target: float, std: float) -> None:
    name = model.variable_names[var]
    below, above = (
        model.add_constraint(f"{name}_max", upper=target),
        model.add_constraint(f"{name}_min", lower=target),
    )
    for row, sign in ((below, -1), (above, 1)):
        model.add_linear(row, var, 1)
        model.add_linear(row, delta, sign * std)


def _add_square(model: ProblemBuilder, var: int, target: float, std: float) -> None:
    name = model.variable_names[var]
    error = model.add_variable(f"{name}_error", -math.inf, math.inf)
    row = model.add_constraint(f"{name}_measured", target, target)
    model.add_linear(row, var, 1)
    model.add_linear(row, error, -std)
    model.add_quadratic(OBJECTIVE, error, error, 1)


def _balance_forces(
    model: ProblemBuilder,
    frame: ShearFrame,
    changes: list[int],
    entries: list[int],
    ratio: int,
    eigenvalue: float,
) -> None:
    """One equation a storey, divided by its nominal stiffness."""
    k: Floats = frame.stiffnesses
    for r, entry in enumerate(entries):
        row = model.add_constraint(f"{model.variable_names[entry]}_balance", 0, 0)
        model.add_quadratic(row, ratio, entry, -eigenvalue * frame.masses[r] / k[r])
        for spring, sign in ((r, 1), (r + 1, -1)):
            for level, side in ((spring, 1), (spring - 1, -1)):
                if spring < len(k) and level >= 0:  # no spring is above the roof, and the ground stands still
                    coef = sign * side * k[spring] / k[r]
                    model.add_linear(row, entries[level], coef)
                    model.add_quadratic(row, changes[spring], entries[level], coef)


def _items(name: str, values: Any) -> tuple[Any, ...]:
    items = tuple(values) if isinstance(values, Iterable) and not isinstance(values, str | Mapping) else ()
    if not items:
        raise ParameterError(f"{name} must be a list with at least one entry, not {values!r}")
    return items


def _positive(name: str, values: Any) -> tuple[float, ...]:
    items = _items(name, values)
    for value in items:
        require_number(f"each of {name}", value, 0, _MAX_MAGNITUDE, above=True)
    return tuple(map(float, items))


def _shape(values: Any) -> tuple[float, ...]:
    items = _items("each of shapes", values)
    for value in items:
        require_number("each entry of a shape", value, -_MAX_MAGNITUDE, _MAX_MAGNITUDE)
    if not any(items):
        raise ParameterError("a shape has only zeros")
    return tuple(map(float, items))


def _same_length(names: str, one: Any, other: Any) -> int:
    if len(one) != len(other):
        raise ParameterError(f"{names} differ in length: {len(one)} and {len(other)}")
    return len(one)


def _require_whole(name: str, value: Any, most: int) -> None:
    require_integer(name, value, 1)
    require_number(name, value, 1, most)
