"""Local multipliers of the user's rows and bounds, with the integer variables fixed."""

from esblab.analysis.duals.answer import with_duals

__all__ = ["with_duals"]
