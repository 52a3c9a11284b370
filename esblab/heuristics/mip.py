"""HiGHS's MIP solver on the McCormick relaxation of a box. It only suggests points, and proves nothing."""

import math
from typing import Any, NamedTuple

import numpy as np

from esblab.engines.highs.mip_rows import mip_rows
from esblab.heuristics.lp_search import Box
from esblab.heuristics.toolbox import Toolbox
from esblab.model.arrays import Floats
from esblab.model.terms import Rows
from esblab.relaxations import Lifted

OPTIONS = {
    "output_flag": False,
    "parallel": "off",
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_lp_age_limit": 1,
    "mip_pool_soft_limit": 1,
    # These solve further MIPs, during which HiGHS calls nothing back, so no budget would hold.
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
# HiGHS reports no measure of its work while it runs. So its callbacks are counted,
# with these weights for each entry of the matrix.
SETTING_UP, ROOT_CALL, TREE_CALL = 15.0, 3.0, 0.4
ROOT_CALLS = 25  # while there is no incumbent, they come on top of the budget
MOST_PRODUCTS = 3000  # with more, the MIP solver hardly gets past its first LP, and cannot be stopped in it


class Found(NamedTuple):
    points: list[Floats]  # ever better in the relaxation
    is_exhausted: bool


def least_work(lifted: Lifted) -> float:
    """What the MIP of a whole model costs before its search begins."""
    return (SETTING_UP + ROOT_CALLS * ROOT_CALL) * (len(lifted.terms.coef) + 8 * len(lifted.first))


def solve_mip(tools: Toolbox, box: Box, guide: Floats, work: float, towards: bool = False) -> Found:
    """Squares get tangents near `guide`. With `towards`, the objective is the integers' distance from it."""
    import highspy

    context, lifted = tools.context, tools.lp_search.lp.lifted
    size, (lower, upper) = lifted.num_variables, box
    is_free = lower < upper
    if np.count_nonzero(is_free[lifted.first] & is_free[lifted.second]) > MOST_PRODUCTS:
        return Found([], False)
    relaxation = Rows(*mip_rows(lifted, lower, upper, guide.clip(lower[:size], upper[:size])))
    rows, row_lower, row_upper = relaxation.followed_by(cuts) if (cuts := tools.dives.cuts) else relaxation
    cost, is_integer = lifted.cost, lifted.integer & (np.arange(len(lower)) < size)
    highs: Any = highspy.Highs()
    options: dict[str, Any] = OPTIONS | {"random_seed": int(tools.random.integers(2**30))}
    options |= {"time_limit": context.remaining(), "mip_rel_gap": max(context.settings.gap, 0.1 * towards)}
    if towards:
        cost, share = np.zeros(len(cost)), (guide - lower[:size]) / (upper - lower)[:size]
        cost[:size] = np.where(is_integer[:size] & np.isfinite(share), 1 - 2 * share, 0.0)
    elif context.best_value < math.inf:
        options["objective_bound"] = context.settings.closing_bound(context.best_value) - lifted.offset
    for option in options.items():
        highs.setOptionValue(*option)
    starts = rows.row.searchsorted(np.arange(len(row_lower) + 1))
    highs.passModel(
        *(len(cost), len(row_lower), len(rows.coef), highspy.MatrixFormat.kRowwise),
        *(highspy.ObjSense.kMinimize, 0.0, cost, lower, upper, row_lower, row_upper),
        *(starts.astype(np.int32), rows.var.astype(np.int32), rows.coef, is_integer.astype(np.int32)),
    )
    points: list[Floats] = []
    entries = 500 + int((lower < upper)[rows.var].sum())
    spent = SETTING_UP * entries + len(rows.var)
    context.clock.spend(spent)
    limit = spent + work + (ROOT_CALLS if context.best_value == math.inf else 5) * ROOT_CALL * entries

    def look_at_budget(event: Any) -> None:
        nonlocal spent
        context.clock.beat()
        call = entries * (TREE_CALL if event.data_out.mip_node_count else ROOT_CALL)
        spent += call
        context.clock.spend(call)
        if spent > limit or not context.remaining():
            event.interrupt()

    def keep(event: Any) -> None:
        points.append(np.array(event.data_out.mip_solution)[:size])
        context.offer(points[-1], "mip")

    highs.cbMipInterrupt += look_at_budget
    highs.cbMipImprovingSolution += keep
    highs.run()
    statuses = highspy.HighsModelStatus
    return Found(points, highs.getModelStatus() in (statuses.kOptimal, statuses.kInfeasible))
