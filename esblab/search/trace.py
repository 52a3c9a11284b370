"""A table of the search tree, with one row for each node."""

import csv
import math
import os
from dataclasses import astuple, dataclass, fields
from typing import TYPE_CHECKING

from esblab.search.events import Event

if TYPE_CHECKING:
    import pandas

# How a node ended.
OPEN, BRANCHED, PRUNED, INFEASIBLE, STUCK = "open", "branched", "pruned", "infeasible", "stuck"


@dataclass(slots=True)
class NodeRow:
    """Bounds are in the user's sense. What only a solved node has stays None for the others."""

    id: int
    parent: int | None
    depth: int
    side: str | None  # of the parent's split: left or right
    restart: int  # how many trees the solve had built before
    outcome: str = OPEN
    first_bound: float | None = None  # when the node was created
    bound: float | None = None
    incumbent: float | None = None
    time: float | None = None  # when the node was finished
    thread: int | None = None
    branch_variable: str | None = None
    branch_point: float | None = None
    lp_solves: int | None = None
    probes: int | None = None
    probes_cut_off: int | None = None
    bounds_tightened: int | None = None
    width_removed: float | None = None  # the shares of the variables' widths, added up

    def end_as_leaf(self, is_closed: bool, has_incumbent: bool) -> None:
        self.outcome = STUCK if not is_closed else PRUNED if has_incumbent else INFEASIBLE


COLUMNS = tuple(field.name for field in fields(NodeRow))
WHOLE_COLUMNS = ("parent", "thread", "lp_solves", "probes", "probes_cut_off", "bounds_tightened")


class Trace:
    """Pass one among the listeners of `solve`, which fills `rows`."""

    def __init__(self) -> None:
        self.rows: list[NodeRow] = []

    def __call__(self, event: Event) -> None:
        """The search writes the rows itself, so that other solves pay nothing for them."""

    def table(self) -> "pandas.DataFrame":
        import pandas

        table = pandas.DataFrame(map(astuple, self.rows), columns=list(COLUMNS))
        reals = ("first_bound", "bound", "incumbent", "time", "branch_point", "width_removed")
        return table.astype(dict.fromkeys(WHOLE_COLUMNS, "Int64") | dict.fromkeys(reals, float))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write CSV."""
        with open(path, "w", newline="", encoding="utf-8", errors="backslashreplace") as file:
            writer = csv.writer(file)
            writer.writerow(COLUMNS)
            writer.writerows([_as_cell(getattr(row, name)) for name in COLUMNS] for row in self.rows)


def finite(value: float) -> float | None:
    return float(value) + 0.0 if math.isfinite(value) else None


def _as_cell(value: object) -> object:
    """A spreadsheet would run a variable's name that looks like a formula."""
    return (
        f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value
    )
