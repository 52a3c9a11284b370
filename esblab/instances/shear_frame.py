"""A shear frame: one mass a storey, joined by springs. Its modes, and noisy measurements of them."""

from typing import Any, NamedTuple

import numpy as np

from esblab.model.arrays import Floats, Ints

# The 18-storey test frame of Y. Wang's Structural Model Updating package, from the ground up.
_STIFFNESSES = 100.0 * np.array(  # kN/m
    [1155, 1092, 1073, 1028, 1028, 990, 963, 938, 876, 840, 824, 788, 712, 660, 619, 562, 491, 363]
)
_MASSES = np.array([208] * 11 + [206] * 6 + [202]) / 9.81  # tonnes
_TRUE_CHANGE = 0.25


class Measurements(NamedTuple):
    eigenvalues: Floats  # squared angular frequencies
    shapes: Floats  # one row a mode, one column a sensor, in any scale


class ShearFrame(NamedTuple):
    masses: Floats
    stiffnesses: Floats

    @staticmethod
    def standard(storeys: int) -> "ShearFrame":
        """The lower part of the test frame; a taller frame stretches it."""
        levels = np.arange(len(_MASSES))
        heights = levels[:storeys] if storeys <= len(levels) else np.linspace(0, levels[-1], storeys)
        return ShearFrame(np.interp(heights, levels, _MASSES), np.interp(heights, levels, _STIFFNESSES))

    def springs(self) -> list[Any]:
        """Each storey's sparse stiffness matrix."""
        from scipy.sparse import csr_array

        size = len(self.masses)
        drifts = csr_array(np.eye(size) - np.eye(size, k=-1))
        return [k * (drifts[[r]].T @ drifts[[r]]) for r, k in enumerate(self.stiffnesses)]

    def modes(self, count: int) -> Measurements:
        """The lowest modes, at every storey."""
        from scipy.linalg import eigh_tridiagonal  # the other instances need no SciPy

        k, root = self.stiffnesses, np.sqrt(self.masses)
        diagonal, beside = (k + np.append(k[1:], 0)) / self.masses, -k[1:] / (root[:-1] * root[1:])
        eigenvalues, vectors = eigh_tridiagonal(diagonal, beside)
        return Measurements(eigenvalues[:count], vectors.T[:count] / root)

    def simulate(self, modes: int, sensors: Ints, noise: float, seed: int) -> Measurements:
        """Change every stiffness at random, then measure with relative Gaussian errors."""
        random = np.random.default_rng(seed)
        change = random.uniform(-_TRUE_CHANGE, _TRUE_CHANGE, len(self.masses))
        eigenvalues, shapes = ShearFrame(self.masses, self.stiffnesses * (1 + change)).modes(modes)
        errors = 1 + noise * random.standard_normal((modes, 1 + len(sensors)))
        return Measurements(eigenvalues * errors[:, 0], shapes[:, sensors] * errors[:, 1:])
