"""`statistics=true`: where a solve's time went, as a table of text."""

from esblab.driver.console import printable
from esblab.model import Result

COUNTS = {
    "calls": "calls",
    "lp_solves": "LPs",
    "reductions": "reductions",
    "cuts": "cuts",
    "tightenings": "tightenings",
    "solutions": "solutions",
}


def statistics_table(result: Result) -> str:
    """The longest step comes first. A count of zero is left blank."""
    if not result.statistics:
        return "A peer gives no statistics."
    total = sum(row["time"] for row in result.statistics.values()) or 1.0
    lines = [["step", "seconds", "share", *COUNTS.values()]]
    for name, row in sorted(result.statistics.items(), key=lambda item: -item[1]["time"]):
        shown = printable(name)  # a component names itself
        counts = (str(row[column] or "") for column in COUNTS)
        lines.append([shown, f"{row['time']:.4f}", f"{row['time'] / total:.1%}", *counts])
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]).rstrip()
        for name, *cells in lines
    )
