"""`esblab model.lp`: arguments that name model files, in place of `instance=file instance.path=...`."""

import os
import re
from collections.abc import Sequence

from esblab.lab.overrides import quoted
from esblab.lab.suggestions import MODEL_NAME, VERY_CLOSE, closest
from esblab.model import ParameterError, ReadError


def spell_out_models(arguments: Sequence[str]) -> tuple[list[str], int]:
    """The arguments as Hydra's overrides, and how many of them named a model or a folder of models."""
    models = list(dict.fromkeys(filter(_names_model, arguments)))
    others = [argument for argument in arguments if argument not in models]
    if not models:
        return others, 0
    for model in models:
        if not os.path.exists(os.path.expanduser(model)):
            raise _not_found(model)
    for line in others:
        if re.match(r"\+*instance(\.path)?=", line) and line != "instance=file":
            raise ParameterError(f"{models[0]} and {line} both name the instance: give only one of them")
    others = [line for line in others if line != "instance=file"]
    return ["instance=file", f"instance.path={','.join(map(quoted, models))}", *others], len(models)


def _names_model(argument: str) -> bool:
    if os.path.isfile(os.path.expanduser(argument)) and MODEL_NAME.search(argument):
        return True  # even with = in its name
    is_deletion = re.match(r"~[\w.@]+(/[\w@]+)*$", argument)
    return not is_deletion and ("=" not in argument or argument.startswith(("/", "./", "../", "~/")))


def _not_found(argument: str) -> Exception:
    if MODEL_NAME.search(argument) or os.sep in argument:
        return ReadError("no such file", argument)
    text = f"cannot read the argument {argument!r}: it is neither key=value nor a file that exists"
    if command := closest(argument, ("conflict", "ranges", "report", "tune", "ui"), VERY_CLOSE):
        text += f". Did you mean `esblab {command}`, with {command} as the first word?"
    return ParameterError(text)
