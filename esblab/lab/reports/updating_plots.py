"""The figures of the report on an updated structure."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from esblab.analysis.updating import UNDETERMINED, Assessment
from esblab.lab.reports.drawing import BLUE, RED, Picture, dress, legend_below, literal

GREY = "#8a949e"
MOST_SHAPES = 12


def figures_of(assessment: Assessment) -> dict[str, Figure]:
    return {
        "parameter_ranges": _ranges(assessment),
        "frequency_errors": _frequency_errors(assessment),
        "mode_shapes": _shapes(assessment),
    }


def _ranges(assessment: Assessment) -> Figure:
    """Each parameter between its own bounds, since their units may differ."""
    findings = [each for each in assessment.parameters if each.lower < each.upper]
    figure = Picture(1.9 + 0.26 * len(findings))
    axes, drawn = figure.subplots(), {}
    for row, each in enumerate(findings):
        is_open = each.determined == UNDETERMINED
        marks: list[tuple[str, Any, dict[str, Any]]] = [
            ("before", (each.before,), {"marker": "|", "color": "black", "markersize": 11, "linestyle": ""}),
            ("after", (each.after,), {"marker": "o", "color": "black", "markersize": 5, "linestyle": ""}),
        ]
        if each.range and each.range.attained:
            attained = {"color": RED if is_open else BLUE, "linewidth": 7}
            marks[:0] = [
                ("proven", each.range.proven, {"color": GREY, "linewidth": 2}),
                ("attained" + ", not determined" * is_open, each.range.attained, attained),
            ]
        for label, values, look in marks:
            shares = (np.array(values) - each.lower) / (each.upper - each.lower)
            (drawn[label],) = axes.plot(shares, [row] * len(shares), solid_capstyle="butt", **look)
    axes.set_yticks(range(len(findings)), [literal(each.name[:28]) for each in findings])
    axes.set_xticks([0, 0.5, 1], ["lower bound", "middle", "upper bound"])
    axes.set(xlim=(-0.03, 1.03), ylim=(len(findings) - 0.4, -0.6))
    dress(axes, "", "", "The parameters' ranges")
    if drawn:
        legend_below(figure, list(drawn.values()), list(drawn), 3, 1.2)
    return figure


def _frequency_errors(assessment: Assessment) -> Figure:
    figure, measured = Picture(3.2), assessment.misfit.measured
    axes, bars = figure.subplots(), []
    for fit, offset, colour in ((assessment.before, -0.2, GREY), (assessment.after, 0.2, BLUE)):
        ratios = [pair.eigenvalue / mode.eigenvalue for pair, mode in zip(fit.pairs, measured, strict=False)]
        errors = np.sqrt(np.maximum(ratios, 0.0)) - 1
        bars.append(axes.bar(np.arange(1, len(errors) + 1) + offset, errors, 0.4, color=colour))
    axes.axhline(0, color="black", linewidth=0.8)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.yaxis.set_major_formatter(PercentFormatter(1.0))
    dress(axes, "measured mode", "model above measured", "Errors of the frequencies")
    legend_below(figure, bars, ["before", "after"], 2, 1.2)
    return figure


def _shapes(assessment: Assessment) -> Figure:
    measured = assessment.misfit.measured[:MOST_SHAPES]
    figure = Picture(1.0 + 1.4 * len(measured))
    for mode, axes in enumerate(figure.subplots(len(measured), squeeze=False)[:, 0]):
        order = measured[mode].dofs.argsort()
        dofs, places = measured[mode].dofs[order], np.arange(len(order))
        drawn = {
            "measured": axes.plot(places, measured[mode].shape[order], "o", color="black", markersize=4)[0]
        }
        for name, fit, look in (("before", assessment.before, GREY), ("after", assessment.after, BLUE)):
            if fit.pairs:
                style = "--" if name == "before" else "-"
                (drawn[name],) = axes.plot(places, fit.pairs[mode].shape[dofs], style, color=look, zorder=1)
        step = -(-len(dofs) // 10)
        axes.set_xticks(places[::step], dofs[::step] + 1)
        dress(axes, "DOF of the sensor" * (mode == len(measured) - 1), "", f"Shape of mode {mode + 1}")
    legend_below(figure, list(drawn.values()), list(drawn), 3, 1.8)
    return figure
