"""A generated Pratt truss on two bearings, with noisy measurements of its modes: a small `Structure`."""

import csv
import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from esblab.instances.structure import Structure
from esblab.model.arrays import Floats
from esblab.model.errors import require_integer, require_number

_BAY, _HEIGHT = 4.0, 3.0  # m
_CHORD, _WEB = 8e8, 3e8  # a bar's modulus times its area, in N
_BEARING = 4e8  # N/m
_DECK_MASS, _TOP_MASS = 6000.0, 800.0  # kg at a joint
_BOUNDS = {
    **dict.fromkeys(("bottom_chord", "top_chord", "diagonals", "posts"), (-0.3, 0.3)),
    **dict.fromkeys(("left_bearing", "right_bearing"), (-0.5, 1.0)),
}
_TRUE_SHARE = 0.6  # of the bounds, within which the true values lie


@dataclass(frozen=True)
class Truss:
    """The sensors measure the deck's inner joints vertically."""

    bays: int = 8
    modes: int = 3
    noise: float = 0.01  # of each frequency, and of each shape's largest entry
    seed: int = 1

    def __post_init__(self) -> None:
        require_integer("bays", self.bays, 3)
        require_integer("modes", self.modes, 1)
        require_number("bays", self.bays, 3, 500)
        require_number("modes", self.modes, 1, self.bays)
        require_number("noise", self.noise, 0, 0.2)
        require_integer("seed", self.seed, 0)

    def true_values(self) -> dict[str, float]:
        random = np.random.default_rng(self.seed)
        return {name: round(_TRUE_SHARE * random.uniform(*bounds), 3) for name, bounds in _BOUNDS.items()}

    def structure(self, **options: Any) -> Structure:
        """`options` are further fields of `Structure`."""
        from scipy.linalg import eigh

        parts, mass = self._matrices()
        stiffness = sum(parts.values())
        true_stiffness = stiffness + sum(value * parts[name] for name, value in self.true_values().items())
        eigenvalues, shapes = eigh(true_stiffness, mass, subset_by_index=(0, self.modes - 1))
        sensors = 2 * np.arange(1, self.bays) + 1
        shapes = shapes[sensors - 1].T
        shapes /= shapes[range(self.modes), np.abs(shapes).argmax(1)][:, None]
        errors = self.noise * np.random.default_rng([self.seed, 1]).standard_normal((self.modes, self.bays))
        return Structure(
            parameters={name: (parts[name], *bounds) for name, bounds in _BOUNDS.items()},
            stiffness=stiffness,
            mass=mass,
            frequencies=np.sqrt(eigenvalues) / (2 * math.pi) * (1 + errors[:, 0]),
            sensors=sensors,
            shapes=shapes + errors[:, 1:],
            **options,
        )

    def write(self, folder: str | os.PathLike[str]) -> None:
        """The files that `Structure(folder)` reads."""
        from scipy.io import mmwrite
        from scipy.sparse import coo_array

        folder, given, parts = Path(folder), self.structure(), self._matrices()[0]
        folder.mkdir(parents=True, exist_ok=True)
        matrices = {"K0": given.stiffness, "M": given.mass} | {f"K_{name}": parts[name] for name in parts}
        for name, matrix in matrices.items():
            mmwrite(folder / f"{name}.mtx", coo_array(matrix), symmetry="symmetric")
        tables = {
            "parameters": [
                ("name", "matrix", "lower", "upper"),
                *((name, f"K_{name}.mtx", *bounds) for name, bounds in _BOUNDS.items()),
            ],
            "modes": [
                ("dof", *(f"mode{mode + 1}" for mode in range(self.modes))),
                ("frequency_hz", *given.frequencies.round(10)),
                *zip(given.sensors, *given.shapes.round(10), strict=True),
            ],
            "true_values": [("name", "value"), *self.true_values().items()],
        }
        for name, rows in tables.items():
            with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
                csv.writer(file, lineterminator="\n").writerows(rows)

    def _matrices(self) -> tuple[dict[str, Floats], Floats]:
        """Each parameter's stiffness, and the mass. The deck's joints come first, and each has x and y."""
        bays = self.bays
        joints = np.array(
            [(_BAY * at, 0.0) for at in range(bays + 1)] + [(_BAY * at, _HEIGHT) for at in range(1, bays)]
        )
        inner = [(bays + at, at + 1) if 2 * at < bays else (bays + at + 1, at) for at in range(1, bays - 1)]
        bars = {
            "bottom_chord": (_CHORD, [(at, at + 1) for at in range(bays)]),
            "top_chord": (_CHORD, [(bays + at, bays + at + 1) for at in range(1, bays - 1)]),
            "diagonals": (_WEB, [(0, bays + 1), (2 * bays - 1, bays), *inner]),
            "posts": (_WEB, [(at, bays + at) for at in range(1, bays)]),
        }
        parts = {name: np.zeros((joints.size, joints.size)) for name in _BOUNDS}
        for name, (rigidity, pairs) in bars.items():
            for one, other in pairs:
                span, stretch = joints[other] - joints[one], np.zeros(joints.shape)
                stretch[one], stretch[other] = -span, span
                parts[name] += rigidity / np.linalg.norm(span) ** 3 * np.outer(stretch, stretch)
        parts["left_bearing"][1, 1] = parts["right_bearing"][2 * bays + 1, 2 * bays + 1] = _BEARING
        mass = np.diag(np.repeat([_DECK_MASS, _TOP_MASS], [2 * bays + 2, 2 * bays - 2]))
        # The left end cannot move along the span.
        return {name: part[1:, 1:] for name, part in parts.items()}, mass[1:, 1:]
