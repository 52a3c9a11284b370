"""`selector=file` and its like: a component from a Python file of the user's. Loading it runs the file."""

import hashlib
import inspect
import sys
import traceback
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from esblab.lab.components import construct
from esblab.lab.user_modules import allow_neighbours
from esblab.model import EsblabError, ParameterError, ReadError

# What the search uses of each kind. The first tells a class of that kind from the others in a file.
MEMBERS = {
    "rule": ("choose(node)",),
    "selector": ("priority(bound, depth)", "dives(bound, best_bound, cutoff)"),
    "heuristic": ("before_search(context)", "at_node(context, node)"),
    "relaxation": ("lift(problem)",),
    "presolve": ("reduce(problem, settings, clock)",),
    "engine": ("start(lifted, clock, seed)",),
    "tightening": ("fbbt", "reduced_cost"),
    "cuts": ("separate(node)",),
}


def load_component(kind: str, /, path: str | None, name: str | None = None, **parameters: Any) -> Any:
    """Build the class `name`, by default the file's only one of this kind, with `parameters`."""
    if not isinstance(path, str) or not path:
        raise ParameterError(f"{kind}=file needs a Python file: add {kind}.path=my_{kind}.py to the command")
    chosen = _choose_class(kind, _run(Path(path).expanduser()), name, path)
    component = construct(f"{kind} {chosen.__name__}", chosen, parameters)
    for member in MEMBERS[kind]:
        if not _has(component, member):
            raise ReadError(f"the {kind} {chosen.__name__} lacks {_describe(member)}", path)
    return component


load_selector = partial(load_component, "selector")
load_heuristic = partial(load_component, "heuristic")
load_relaxation = partial(load_component, "relaxation")
load_presolve = partial(load_component, "presolve")
load_engine = partial(load_component, "engine")
load_cuts = partial(load_component, "cuts")
load_tightening = partial(load_component, "tightening")


def _choose_class(kind: str, module: ModuleType, name: str | None, path: str) -> type:
    mark = MEMBERS[kind][0]
    classes = {key: value for key, value in vars(module).items() if inspect.isclass(value)}
    fitting = {key: value for key, value in classes.items() if _has(value, mark) or _sets(value, mark)}
    own = [key for key, value in fitting.items() if value.__module__ == module.__name__]
    if name is None and len(own) == 1:
        return fitting[own[0]]
    if isinstance(name, str) and name in fitting:
        return fitting[name]
    if not own:
        raise ReadError(f"defines no class with {_describe(mark)}", path)
    raise ReadError(f"{kind}.name must be one of {', '.join(own)}" + f", not {name!r}" * bool(name), path)


def _has(owner: object, member: str) -> bool:
    name, is_method, _ = member.partition("(")
    return callable(getattr(owner, name, None)) if is_method else hasattr(owner, name)


def _sets(owner: type, attribute: str) -> bool:
    """Whether the constructor names it: such an attribute does not show on the class."""
    code = getattr(inspect.getattr_static(owner, "__init__"), "__code__", None)
    return code is not None and attribute in (*code.co_names, *code.co_varnames)


def _describe(member: str) -> str:
    return f"a method {member}" if "(" in member else f"an attribute {member}"


def _run(path: Path) -> ModuleType:
    try:
        source = path.read_bytes()
    except OSError as error:
        raise ReadError(error.strerror or str(error), path) from None
    # A name of its own, so that a file called random.py hides nothing. Dataclasses look it up.
    module = ModuleType(f"esblab_file_{hashlib.sha256(source).hexdigest()[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    allow_neighbours(path)
    try:
        exec(compile(source, str(path), "exec"), vars(module))
    except SyntaxError as error:
        raise ReadError(error.msg, error.filename or path, error.lineno) from None
    except EsblabError:
        raise
    except (Exception, SystemExit) as error:
        frames = [at for at in traceback.extract_tb(error.__traceback__) if at.filename == str(path)]
        line = frames[-1].lineno if frames else None
        raise ReadError(f"{type(error).__name__}: {error}", path, line) from None
    return module
