"""Model updating of a finite-element model, from files or from arrays."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from esblab.instances.fit import MINIMAX, require_fit, require_scale_for_priors, stds, stds_by_mode
from esblab.model import ModelError, ParameterError
from esblab.model.errors import require_number
from esblab.model.updating import UpdatingProblem
from esblab.readers.source import as_path, blaming

if TYPE_CHECKING:  # they bring in SciPy, which the other instances do without
    from esblab.structures.band import Matrix
    from esblab.structures.files import MatrixFiles, ModeTable, ParameterRow
    from esblab.structures.misfit import MeasuredMode, Priors

PathLike = str | os.PathLike[str]
LARGEST_NUMBER = 1e30


@dataclass(frozen=True, eq=False)
class Structure:
    """`K(a) = K0 + sum a_j K_j`. A file's name is relative to `path`. docs/structures.md has the formats."""

    path: PathLike | None = None  # a folder, or a .mat file
    # A table, or by name: (matrix, lower, upper), which `prior` and `prior_std` may follow.
    parameters: PathLike | Mapping[str, Sequence[Any]] = "parameters.csv"
    modes: PathLike = "modes.csv"
    fit: str = MINIMAX
    stiffness: Any = "K0"  # a name or a matrix
    mass: Any = "M"
    # In place of `modes`
    frequencies: Any = None  # in Hz
    sensors: Any = None  # their DOFs, from 1
    shapes: Any = None  # for each mode, one entry a sensor
    # One for all modes, or one for each
    frequency_std: float | Sequence[float] | None = None  # as a share of the frequency
    shape_std: float | Sequence[float] | None = None  # as a share of the largest entry
    # For the report
    level: float | None = None  # the misfit up to which a fit is as good as the best; else from the noise
    range_time: float = 30.0  # seconds for the parameters' ranges

    def __post_init__(self) -> None:
        require_fit(self.fit, self.frequency_std, self.shape_std)
        if len({given is None for given in (self.frequencies, self.sensors, self.shapes)}) > 1:
            raise ParameterError("give frequencies, sensors and shapes together, or none of them")
        require_number("range_time", self.range_time, 0)
        if self.level is not None:
            require_number("level", self.level, 0, LARGEST_NUMBER, above=True)

    def load(self) -> UpdatingProblem:
        from esblab.structures.files import MatrixFiles
        from esblab.structures.finite_elements import FiniteElementModel, Parameter
        from esblab.structures.misfit import Misfit

        path = Path() if self.path is None else as_path(self.path)
        files = MatrixFiles(path)
        stiffness = _matrix("the stiffness matrix", self.stiffness, files)
        size = stiffness.shape[0]
        mass, rows = _matrix("the mass matrix", self.mass, files, size), self._parameters(files, size)
        measured = self._measured(files, size)
        model = FiniteElementModel(stiffness, mass, {name: Parameter(*row[:3]) for name, row in rows.items()})
        misfit = Misfit(model, measured, self._priors(rows), self.fit == MINIMAX, self.shape_std is not None)
        name = "structure" if self.path is None else path.resolve().name.removesuffix(".mat")
        return UpdatingProblem.of(misfit, name)

    def _parameters(self, files: "MatrixFiles", size: int) -> dict[str, "ParameterRow"]:
        from esblab.structures.files import ParameterRow, read_parameters

        blame: AbstractContextManager[None] = nullcontext()
        if isinstance(self.parameters, Mapping):
            rows = {}
            for name, given in self.parameters.items():
                if not isinstance(given, Sequence) or isinstance(given, str) or len(given) not in (3, 5):
                    raise ParameterError(
                        f"parameter {name!r} must be (matrix, lower, upper[, prior, prior_std])"
                    )
                matrix = _matrix(f"the matrix of parameter {name!r}", given[0], files, size)
                rows[str(name)] = ParameterRow(matrix, *list(given)[1:])
            if not rows:
                raise ParameterError("a structure needs at least one parameter")
        else:
            path = _table(files, self.parameters)
            rows, blame = read_parameters(path, files, size), blaming(path)
        with blame:
            for name, row in rows.items():
                _require_numbers(name, row)
        return rows

    def _priors(self, rows: Mapping[str, "ParameterRow"]) -> "Priors":
        from esblab.structures.misfit import Priors

        known = {at: row for at, row in enumerate(rows.values()) if row.prior_std is not None}
        if known:
            require_scale_for_priors(self.frequency_std)
        values = np.array([row.prior or 0.0 for row in known.values()], float)
        spreads = stds("prior_std", [row.prior_std for row in known.values()], len(known), "priors")
        return Priors(np.array(list(known), np.int64), values, np.array(spreads))

    def _measured(self, files: "MatrixFiles", size: int) -> list["MeasuredMode"]:
        from esblab.structures.files import read_modes
        from esblab.structures.misfit import MeasuredMode

        if self.frequencies is None:
            path = _table(files, self.modes)
            table = read_modes(path)
            with blaming(path):
                _require_modes(table, size)
        else:
            _require_modes(table := self._given_modes(), size)
        dofs, spreads = (
            np.array(table.sensors) - 1,
            stds_by_mode(self.frequency_std, self.shape_std, len(table.shapes)),
        )
        return [
            MeasuredMode.of(float(hertz), dofs[~np.isnan(shape)], shape[~np.isnan(shape)], *spread)
            for hertz, shape, spread in zip(table.frequencies, table.shapes, spreads, strict=True)
        ]

    def _given_modes(self) -> "ModeTable":
        from esblab.structures.files import ModeTable

        frequencies = _array("frequencies", self.frequencies, 1)
        sensors, shapes = _array("sensors", self.sensors, 1), _array("shapes", self.shapes, 2)
        if shapes.shape != (len(frequencies), len(sensors)):
            raise ModelError(
                f"shapes must have a row for each of the {len(frequencies)} frequencies and a column for "
                f"each of the {len(sensors)} sensors, and has the shape {shapes.shape}"
            )
        for sensor in sensors[~(sensors % 1 == 0)][:1]:
            raise ModelError(f"a sensor is the number of a DOF, and not {sensor}")
        return ModeTable(frequencies, [int(sensor) for sensor in sensors], shapes)


def _matrix(title: str, given: Any, files: "MatrixFiles", size: int | None = None) -> "Matrix":
    from esblab.structures.finite_elements import symmetric

    return (
        files.read(os.fspath(given), size)
        if isinstance(given, str | os.PathLike)
        else symmetric(title, given)
    )


def _table(files: "MatrixFiles", name: PathLike) -> Path:
    """Beside the matrices, or else where the name leads from the working folder."""
    path = as_path(name)
    return path if len(path.parts) > 1 and not (files.folder / path).exists() else files.folder / path


def _array(name: str, given: Any, dimensions: int) -> np.ndarray:
    try:
        array = np.asarray(given)
    except ValueError:
        raise ModelError(f"{name} has rows of different lengths") from None
    if array.dtype.kind not in "iuf" or array.ndim != dimensions or not array.size:
        raise ModelError(f"{name} must be a {'list' if dimensions == 1 else 'table'} of real numbers")
    return array.astype(float)


def _require_numbers(name: str, row: "ParameterRow") -> None:
    for field, value in zip(row._fields[1:], row[1:], strict=True):
        is_number = (
            isinstance(value, Real) and not isinstance(value, bool) and abs(float(value)) < LARGEST_NUMBER
        )
        if not is_number and not (value is None and field.startswith("prior")):
            raise ModelError(f"parameter {name!r} has {field} = {value!r}, and needs a finite number")
    if row.lower > row.upper:
        raise ModelError(
            f"parameter {name!r} has the lower bound {row.lower:g}, above its upper one {row.upper:g}"
        )
    if row.prior is not None and row.prior_std is None:
        raise ModelError(f"parameter {name!r} has a prior, and no prior_std")


def _require_modes(table: "ModeTable", size: int) -> None:
    for sensor, count in Counter(table.sensors).items():
        if not 1 <= sensor <= size:
            raise ModelError(f"there is no DOF {sensor}: the model has {size}, numbered from 1")
        if count > 1:
            raise ModelError(f"DOF {sensor} is listed {count} times")
    for number, (hertz, shape) in enumerate(zip(table.frequencies, table.shapes, strict=True), 1):
        if not 1 / LARGEST_NUMBER < hertz < LARGEST_NUMBER:
            raise ModelError(f"mode {number} has the frequency {hertz:g}, and needs a positive one")
        if np.isinf(shape).any() or not np.nan_to_num(shape).any():
            raise ModelError(f"the shape of mode {number} must be finite, with an entry that is not zero")
