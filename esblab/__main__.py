"""The `esblab` command, and `python -m esblab`."""

import gc
import os
import runpy
import sys
from importlib import import_module

from esblab import __version__

SUBCOMMANDS = ("report", "tune", "ui")
QUESTIONS = ("conflict", "ranges")
AMPL_FLAGS = ("-AMPL", "-=")


def main() -> int:
    if sys.argv[1:] == ["-v"]:
        print(f"esblab {__version__}")
        return 0
    # Before NumPy loads, whose idle threads would double its start. The matrices here are too small for them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Numba and Hydra make so many lasting objects that searching them for garbage delays start and exit.
    gc.set_threshold(100_000)
    from esblab.model.memory import is_out_of_memory

    try:
        return _run(sys.argv[1:])
    except Exception as error:  # caught here, because importing the command line takes memory too
        if not is_out_of_memory(error) or os.environ.get("HYDRA_FULL_ERROR") == "1":
            raise
    print("error: memory ran out", file=sys.stderr)
    return 1


def _run(arguments: list[str]) -> int:
    # `python -m` finds a `_target_` in the working folder, so the console command must too.
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    first = arguments[0] if arguments else None
    if any(flag in arguments for flag in AMPL_FLAGS):
        command = "esblab.interfaces.ampl.command"
    elif first in SUBCOMMANDS:
        runpy.run_module(f"esblab.{sys.argv.pop(1)}", run_name="__main__")
        return 0
    else:
        command = "esblab.interfaces.questions" if first in QUESTIONS else "esblab.lab.cli"
    gc.disable()
    try:
        module = import_module(command)
    finally:
        gc.freeze()
        gc.enable()
    code = module.main(arguments)
    gc.freeze()
    return code


if __name__ == "__main__":
    sys.exit(main())
