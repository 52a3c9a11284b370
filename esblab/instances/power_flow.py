"""Optimal power flow on a random AC network, in rectangular voltages and per-unit quantities.

The loads and the limits are made to fit a hidden operating point, so every network has a solution.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from esblab.model import OBJECTIVE, Problem, ProblemBuilder
from esblab.model.arrays import Flags, Floats, Ints
from esblab.model.errors import require_integer, require_number

LOWEST_VOLTAGE, HIGHEST_VOLTAGE = 0.94, 1.06
GENERATOR_VOLTAGE = 1.03  # at the hidden point
LARGEST_DROP, WIDEST_ANGLE = 0.05, 0.2  # there: of a bus's voltage, and across a line
GENERATOR_SHARE, LIMITED_SHARE = 0.3, 0.7  # of the buses, and of the lines


class Lines(NamedTuple):
    """Each line comes twice, once from either end."""

    near: Ints
    far: Ints
    admittance: Any  # complex
    charging: Floats  # at one end

    def flows(self, voltages: Any) -> Any:
        near, far = voltages[self.near], voltages[self.far]
        return near * np.conj(self.admittance * (near - far) + 1j * self.charging * near)


@dataclass(frozen=True)
class PowerFlow:
    buses: int = 9
    lines_per_bus: float = 1.4  # with less than 1, the network is a tree
    seed: int = 0
    slack: float = 1.0  # scales the room between the hidden point and the limits. Less is harder.

    def __post_init__(self) -> None:
        require_integer("buses", self.buses, 2)
        require_number("lines_per_bus", self.lines_per_bus, 0, 5)
        require_number("slack", self.slack, 0, 100, above=True)
        require_integer("seed", self.seed, 0)

    def load(self) -> Problem:
        random, size = np.random.default_rng([self.buses, self.seed]), self.buses
        lines = _random_lines(random, size, round(self.lines_per_bus * size))
        generates = random.permutation(size) < max(2, round(GENERATOR_SHARE * size))
        flows = lines.flows(_hidden_voltages(random, lines, generates))
        injections = np.bincount(lines.near, flows.real) + 1j * np.bincount(lines.near, flows.imag)
        mesh = f"_lines{self.lines_per_bus:g}" * (self.lines_per_bus != PowerFlow.lines_per_bus)
        slack = f"_slack{self.slack:g}" * (self.slack != PowerFlow.slack)
        model = ProblemBuilder(f"powerflow{size}{mesh}{slack}_seed{self.seed}")
        _add_voltages(model, size, reference=int(generates.argmax()))
        balances = _add_balances(model, random, injections, generates, self.slack)
        largest = np.abs(flows).reshape(2, -1).max(0)
        limits = np.maximum(random.uniform(1.2, 2.5, len(largest)) * largest, largest.mean())
        limits = largest + self.slack * (limits - largest)
        limits[random.random(len(limits)) > LIMITED_SHARE] = math.inf
        _add_lines(model, lines, balances, np.tile(limits, 2))
        return model.build()


def _random_lines(random: np.random.Generator, size: int, count: int) -> Lines:
    """Each bus joins the nearest earlier one. The shortest other pairs, with some noise, close the loops."""
    places = random.random(size) + 1j * random.random(size)
    distances = np.abs(places[:, None] - places) * math.sqrt(size)
    pairs = dict.fromkeys((int(distances[bus, :bus].argmin()), bus) for bus in range(1, size))
    one, other = np.triu_indices(size, 1)
    for at in (distances[one, other] * random.uniform(0.3, 1, len(one))).argsort()[:count].tolist():
        if len(pairs) < count:
            pairs[int(one[at]), int(other[at])] = None
    one, other = np.array(list(pairs)).T
    reactance = (0.02 + 0.08 * distances[one, other]) * random.uniform(0.7, 1.3, len(one))
    admittance = 1 / (reactance * (random.uniform(0.05, 0.35, len(one)) + 1j))
    charging = reactance * random.uniform(0.1, 0.4, len(one))
    return Lines(np.append(one, other), np.append(other, one), np.tile(admittance, 2), np.tile(charging, 2))


def _hidden_voltages(random: np.random.Generator, lines: Lines, generates: Flags) -> Any:
    """Of the linearised equations, with loads as large as the network bears."""
    size, is_load = len(generates), ~generates
    laplacian = np.zeros((size, size))
    laplacian[lines.near, lines.far] = lines.admittance.imag
    laplacian -= np.diag(laplacian.sum(1))
    demand, supply = random.uniform(0.2, 1.2, size) * is_load, random.uniform(0.5, 1.5, size) * generates
    angles = np.linalg.lstsq(laplacian, supply * demand.sum() / supply.sum() - demand)[0]
    across, drops = angles[lines.near] - angles[lines.far], np.zeros(size)
    reactive = demand * random.uniform(0.1, 0.5, size) - np.bincount(
        lines.near, lines.admittance.real * across
    )
    drops[is_load] = np.linalg.solve(laplacian[is_load][:, is_load], reactive[is_load])
    excess = max(np.abs(across).max() / WIDEST_ANGLE, np.abs(drops).max() / LARGEST_DROP, 1.0)
    magnitudes = np.minimum(GENERATOR_VOLTAGE - drops / excess, HIGHEST_VOLTAGE - 0.01)
    return magnitudes * np.exp(1j * angles / excess)


def _add_voltages(model: ProblemBuilder, size: int, reference: int) -> None:
    """Those of bus `i` are the variables `2 i` and `2 i + 1`. The reference bus has the angle 0 or 180."""
    for bus in range(size):
        row = model.add_constraint(f"voltage{bus}", LOWEST_VOLTAGE**2, HIGHEST_VOLTAGE**2)
        for part, reach in (("real", math.inf), ("imaginary", 0.0 if bus == reference else math.inf)):
            var = model.add_variable(f"{part}{bus}", -reach, reach)
            model.add_quadratic(row, var, var, 1.0)


def _add_balances(
    model: ProblemBuilder, random: np.random.Generator, injections: Any, generates: Flags, slack: float
) -> list[tuple[int, int]]:
    """By bus, the rows for active and reactive power, which say that what leaves it is what it injects."""
    rows = []
    for bus, injection in enumerate(injections.tolist()):
        side = 0j if generates[bus] else injection
        active = model.add_constraint(f"active{bus}", side.real, side.real)
        reactive = model.add_constraint(f"reactive{bus}", side.imag, side.imag)
        rows.append((active, reactive))
        if generates[bus]:
            most = abs(injection.real) * random.uniform(1.3, 2.5) + 0.1
            room = slack * most * random.uniform(0.3, 0.6)
            power = model.add_variable(f"power{bus}", min(injection.real, 0.0), most)
            other = model.add_variable(f"reactive_power{bus}", injection.imag - room, injection.imag + room)
            model.add_linear(active, power, -1.0)
            model.add_linear(reactive, other, -1.0)
            model.add_linear(OBJECTIVE, power, random.uniform(1000, 4000))
            model.add_quadratic(OBJECTIVE, power, power, random.uniform(100, 1000))
    return rows


def _add_lines(model: ProblemBuilder, lines: Lines, balances: list[tuple[int, int]], limits: Floats) -> None:
    """The flow is `own |V_near|^2 + mutual V_near conj(V_far)`."""
    for near, far, admittance, charging, limit in zip(
        *(part.tolist() for part in (*lines, limits)), strict=True
    ):
        own, mutual = (admittance + 1j * charging).conjugate(), -admittance.conjugate()
        e, f, g, h = 2 * near, 2 * near + 1, 2 * far, 2 * far + 1
        terms = [
            (e, e, own),
            (f, f, own),
            (e, g, mutual),
            (f, h, mutual),
            (f, g, 1j * mutual),
            (e, h, -1j * mutual),
        ]
        flows = []
        for kind, turn, balance in zip(("p", "q"), (1, -1j), balances[near], strict=True):
            flows.append(model.add_variable(f"{kind}{near}_{far}", -math.inf, math.inf))
            row = model.add_constraint(f"flow_{kind}{near}_{far}", 0.0, 0.0)
            model.add_linear(row, flows[-1], -1.0)
            model.add_linear(balance, flows[-1], 1.0)
            for x, y, coef in terms:
                model.add_quadratic(row, x, y, (turn * coef).real)
        if limit < math.inf:
            row = model.add_constraint(f"limit{near}_{far}", -math.inf, limit**2)
            for flow in flows:
                model.add_quadratic(row, flow, flow, 1.0)
