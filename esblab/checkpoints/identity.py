"""What a later solve must share with a checkpoint, if it is to go on from there."""

import hashlib
import inspect
import os
from typing import Any

from esblab.checkpoints.file import Checkpoint
from esblab.model import Problem, Settings, WrittenProblem
from esblab.model.corrections import largest_roundoff
from esblab.model.problem import SLIGHT_RESIDUAL
from esblab.presolve.default import INTEGER_STEPS
from esblab.search.run import Components
from esblab.search.set_up import TreeModel
from esblab.search.structure.model import StructureModel

# Regions were discarded by these. With a smaller gap, such a region could never be closed.
SAME_SETTINGS = ("feas_tol", "gap_cutoff", "permute")
GAPS = ("gap", "abs_gap")
# The steps that change what a node's box means, and that release 0.2 did not have. It recorded none.
ROUNDOFF, LINKS = "roundoff", "links"
NEWER_SWITCHES = {
    "integers": INTEGER_STEPS,
    "defined_factors": ("defined_factors",),
    "symmetry": ("symmetry",),
}
NEWER_STEPS = (ROUNDOFF, LINKS, *NEWER_SWITCHES)


def identity_of(
    problem: Problem, parts: Components, settings: Settings, cutoff: float | None
) -> dict[str, Any]:
    return {
        "model": problem.fingerprint(),
        "name": problem.name,
        "steps": list(NEWER_STEPS),
        "components": {kind: _describe(part) for kind, part in vars(parts).items()},
        "settings": {name: getattr(settings, name) for name in (*SAME_SETTINGS, *GAPS, "seed")},
        "cutoff": cutoff,
    }


def difference(saved: dict[str, Any], wanted: dict[str, Any]) -> str:
    """Why the checkpoint does not suit this solve, or nothing."""
    if saved["model"] != wanted["model"]:
        return f"it is of another model ({saved['name']!r} as it was then)"
    for kind, part in wanted["components"].items():
        old = saved["components"][kind]
        if old["class"] != part["class"]:
            return f"its {kind} was {old['class']}, and this solve has {part['class']}"
        # A parameter that only one side knows has come with another release.
        for name in sorted(old["parameters"].keys() & part["parameters"].keys()):
            if (then := old["parameters"][name]) != (now := part["parameters"][name]):
                return f"it has {kind}.{name} = {then}, and this solve has {now}"
    if saved.get("cutoff") not in (None, wanted["cutoff"]):
        return f"it has cutoff = {saved['cutoff']}, and this solve has {wanted['cutoff']}"
    before, after = saved["settings"], wanted["settings"]
    differing = [
        name for name in (*SAME_SETTINGS, *["seed"] * after["permute"]) if before[name] != after[name]
    ]
    for name in (*differing, *(name for name in GAPS if after[name] < before[name])):
        return f"it has {name} = {before[name]}, and this solve has {after[name]}"
    return ""


def lacks_step(saved: dict[str, Any], step: str) -> bool:
    return step not in saved.get("steps", ())


def lacking_switches(saved: dict[str, Any]) -> tuple[str, ...]:
    """Those of `Presolve` that the checkpoint's release did not have."""
    return tuple(name for step, names in NEWER_SWITCHES.items() if lacks_step(saved, step) for name in names)


def was_misread(saved: Checkpoint, problem: Problem) -> bool:
    """Whether release 0.2 saved this for the model, and read that with other numbers than its own."""
    if not lacks_step(saved.identity, ROUNDOFF):
        return False
    if saved.identity["model"] == problem.fingerprint():
        return largest_roundoff(problem) > SLIGHT_RESIDUAL
    fits = saved.solution is None or len(saved.solution) == problem.num_variables
    is_read_anew = isinstance(problem, WrittenProblem) or problem.valid_roundoff is not None
    return fits and is_read_anew and saved.identity["name"] == problem.name


def columns_of(model: TreeModel) -> str:
    """A hash of what the columns of a node's box mean."""
    if isinstance(model, StructureModel):
        return model.problem.fingerprint()
    products = model.lifted.first.astype("<i8").tobytes() + model.lifted.second.astype("<i8").tobytes()
    return hashlib.sha256(model.presolved.for_tree.fingerprint().encode() + products).hexdigest()


def _describe(part: Any) -> dict[str, Any]:
    """Its class, and the plain arguments that it has kept. A user's file is named by a hash of its source."""
    kind, parameters = type(part), {}
    module = "" if kind.__module__.startswith("esblab.") else f"{kind.__module__}."
    for name in inspect.signature(kind.__init__).parameters:
        value = getattr(part, name, NotImplemented)
        if isinstance(value, bool | int | float | str | os.PathLike | None):
            parameters[name] = str(value)
        elif name == "then":
            parameters[name] = str(_describe(value))
    return {"class": module + kind.__qualname__, "parameters": parameters}
