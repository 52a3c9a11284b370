"""Writing a proof while the search runs. `esblab/check.py` checks it, and shares no code with this."""
