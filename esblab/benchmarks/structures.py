"""Structures against answers that esblab had no part in.

python -m esblab.benchmarks.structures reference FOLDER     the rows of FOLDER/reference.csv
python -m esblab.benchmarks.structures random 1000          small random ones, against a dense multistart
"""

import argparse
import csv
import math
import sys
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from scipy.linalg import eigh
from scipy.optimize import minimize

import esblab
from esblab.instances import Structure
from esblab.instances.fit import LEAST_SQUARES, MINIMAX
from esblab.model.arrays import Floats
from esblab.search.events import Event, NewIncumbent

SAME = 1e-6  # relative: `reference.csv` has seven digits
SAMPLES, POLISHED = 300, 3  # points of a multistart


def random_structure(seed: int) -> Structure:
    """A chain, a net of springs, or dense matrices. Some float freely, and some have DOFs with no mass."""
    random = np.random.default_rng(seed)
    size, count, kind = int(random.integers(3, 13)), int(random.integers(1, 4)), int(random.integers(3))
    is_free = kind < 2 and random.random() < 0.15
    ends = np.vstack((np.zeros(size), np.eye(size)))
    pairs = [(at, at + 1) for at in range(is_free, size)]
    pairs += [tuple(random.choice(np.arange(is_free, size + 1), 2, False)) for _ in range(size * (kind == 1))]
    stretches = [ends[one] - ends[other] for one, other in pairs]
    stretches += list(random.standard_normal((size * (kind == 2), size)))
    elements = np.array([np.outer(each, each) * 10 ** random.uniform(-0.7, 0.7) for each in stretches])
    masses = random.uniform(0.5, 2, size) * (random.random(size) > 0.3 * (random.random() < 0.3))
    masses[-3:] = np.maximum(masses[-3:], 0.5)
    mass = np.diag(masses) + (random.random() < 0.3) * 0.1 * np.outer(masses, masses)

    count = min(count, len(elements))
    owners = random.permutation(
        np.append(np.arange(count), random.integers(-1, count, len(elements) - count))
    )
    parts, stiffness = np.array([elements[owners == at].sum(0) for at in range(count)]), elements.sum(0)
    lower, upper = -random.uniform(0.05, 0.6, count), random.uniform(0.05, 1.0, count)
    if random.random() < 0.2:
        parts[0], lower = parts[0] + 0.3 * stiffness, lower / 2  # parameters that share elements
    true = stiffness + np.tensordot(1.2 * random.uniform(lower, upper), parts, 1)
    eigenvalues, shapes = _modes(true, mass, 0.01)
    numbers = np.sort(random.choice(np.arange(is_free, 3), random.integers(1, 4 - is_free), False))
    sensors = random.choice(size, random.integers(2, size + 1), False)
    noise = random.choice([0.0, 0.005, 0.02, 0.02, 0.1])
    shapes = shapes[sensors][:, numbers].T
    shapes = shapes / np.abs(shapes).max(1, keepdims=True) + noise * random.standard_normal(shapes.shape)

    has_stds, units = random.random() < 0.3, 10 ** (random.uniform(-3, 3, count) * (random.random() < 0.2))
    parameters = {
        f"a{at}": (parts[at] / unit, lower[at] * unit, upper[at] * unit)
        + ((0.0, 0.2 * unit) if has_stds and random.random() < 0.5 else ())
        for at, unit in enumerate(units)
    }
    errors = 1 + noise * random.standard_normal(len(numbers))
    return Structure(
        parameters=parameters,
        fit=random.choice([MINIMAX, LEAST_SQUARES]).item(),
        stiffness=stiffness,
        mass=mass,
        frequencies=np.sqrt(eigenvalues[numbers]) / (2 * math.pi) * errors,
        sensors=sensors + 1,
        shapes=shapes,
        **dict[str, Any]({"frequency_std": 0.01, "shape_std": 0.03} if has_stds else {}),
    )


def dense_misfit(structure: Structure, point: Floats) -> float:
    """Of a structure that is given by arrays, straight from the definition."""
    rows: list[Any] = list(structure.parameters.values())  # type: ignore[union-attr]
    measured = (2 * math.pi * structure.frequencies) ** 2
    stiffness = structure.stiffness + sum(value * row[0] for value, row in zip(point, rows, strict=True))
    eigenvalues, shapes = _modes(stiffness, structure.mass, measured.min())
    size: Any = (lambda errors: np.abs(errors).max(0)) if structure.fit == MINIMAX else _sum_of_squares
    frequency_std: Any = structure.frequency_std or 0.5
    sizes = [abs(value - row[3]) / row[4] for value, row in zip(point, rows, strict=True) if len(row) > 3]
    sizes = [size(np.array([each])) for each in sizes]
    for eigenvalue, shape in zip(measured, structure.shapes, strict=True):
        largest, at_sensors = np.abs(shape).argmax(), shapes[structure.sensors - 1]
        with np.errstate(all="ignore"):
            errors = (at_sensors / at_sensors[largest] - shape[:, None] / shape[largest]) / (
                structure.shape_std or 1
            )
        errors[largest] = (eigenvalues / eigenvalue - 1) / (2 * frequency_std)
        sizes.append(np.nanmin(size(errors)))
    return float(max(sizes) if structure.fit == MINIMAX else sum(sizes))


def dense_multistart(structure: Structure, samples: int = SAMPLES, polished: int = POLISHED) -> float:
    bounds = np.array([row[1:3] for row in structure.parameters.values()])  # type: ignore[union-attr]

    def misfit(share: Floats) -> float:
        return dense_misfit(structure, bounds[:, 0] + share.clip(0, 1) * (bounds[:, 1] - bounds[:, 0]))

    starts = sorted(np.random.default_rng(0).uniform(-0.1, 1.1, (samples, len(bounds))), key=misfit)
    options = {"xatol": 1e-6, "fatol": 1e-10, "maxfev": samples}
    return min(
        minimize(misfit, start, method="Nelder-Mead", options=options).fun for start in starts[:polished]
    )


def fault_of(structure: Structure, result: esblab.Result, best_known: float) -> str:
    if result.objective is None or result.bound is None:
        return "no solution"
    own = dense_misfit(structure, np.array(list(result.solution.values())))
    if not math.isclose(own, result.objective, rel_tol=1e-6, abs_tol=1e-9):
        return f"the objective is {result.objective}, and its point has {own}"
    passes = result.bound > best_known * (1 + 1e-9) + 1e-12
    return f"the bound {result.bound} passes {best_known}" if passes else ""


def _sum_of_squares(errors: Floats) -> Floats:
    return np.square(errors).sum(0)


def _modes(stiffness: Floats, mass: Floats, shift: float) -> tuple[Floats, Floats]:
    inverses, shapes = eigh(mass, stiffness + shift * mass, check_finite=False)
    order = np.flatnonzero(inverses > 1e-11 * inverses[-1])[::-1]
    return 1 / inverses[order] - shift, shapes[:, order]


def _hunt(seeds: range, settings: dict[str, Any]) -> int:
    counts = Counter[str]()
    for seed in seeds:
        structure = random_structure(seed)
        result = esblab.solve(structure.load(), **settings)
        fault = fault_of(structure, result, dense_multistart(structure))
        counts.update([result.status.value, *["wrong"] * bool(fault)])
        if fault or result.status is not esblab.Status.OPTIMAL:
            print(f"seed {seed}: {result.status}, {result.objective} >= {result.bound}. {fault}")
    print(dict(counts))
    return counts["wrong"]


def _reference(folder: Path, settings: dict[str, Any]) -> int:
    with (folder / "reference.csv").open(encoding="utf-8") as file:
        return sum(_solve_row(folder, row, settings) for row in csv.DictReader(file))


def _solve_row(folder: Path, row: dict[str, str], settings: dict[str, Any]) -> bool:
    """True if the bound passes the best known value."""
    best_known, reached = float(row["primal"]), [math.nan]

    def note(event: Event) -> None:
        objective = event.progress.objective if isinstance(event, NewIncumbent) else None
        if objective is not None and objective <= best_known * (1 + SAME) and math.isnan(reached[0]):
            reached[0] = event.progress.time  # type: ignore[union-attr]

    problem = Structure(folder / row["structure"], row["parameters"], row["modes"], row["fit"]).load()
    result = esblab.solve(problem, listeners=[note], **settings)
    print(
        f"{row['structure']} {row['parameters']} {row['fit']}: best known after {reached[0]:.2f} s, "
        f"{result.status} after {result.time:.1f} s and {result.nodes} nodes, gap {result.gap:.2%}",
        flush=True,
    )
    return result.bound is not None and result.bound > best_known * (1 + SAME)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("what", choices=("reference", "random"))
    parser.add_argument("which", help="the folder, or how many")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--time-limit", type=float, default=30.0)
    options = parser.parse_args()
    settings = {"time_limit": options.time_limit}
    if options.what == "reference":
        return int(_reference(Path(options.which), settings) > 0)
    return int(_hunt(range(options.first, options.first + int(options.which)), settings) > 0)


if __name__ == "__main__":
    sys.exit(main())
