"""Instance configs that stand for many instances: a folder, or a suite with `each`."""

import itertools
from pathlib import Path
from typing import Any

from omegaconf import DictConfig, OmegaConf

from esblab.model import ParameterError, ReadError


def members(instance: Any) -> list[dict[str, Any]] | None:
    """The keys to set for each member, or None for a single instance."""
    if not isinstance(instance, DictConfig):
        return None
    path = OmegaConf.select(instance, "path")
    is_structure = str(instance.get("_target_")).endswith(".Structure")  # its folder is one instance
    if path not in (None, "") and not is_structure and Path(str(path)).expanduser().is_dir():
        return [{"path": str(file)} for file in _model_files(Path(str(path)).expanduser())]

    each = instance.get("each") or {}
    if not isinstance(each, dict | DictConfig) or not all(OmegaConf.is_list(each[key]) for key in each):
        raise ParameterError("instance.each must map keys to lists of values")
    # A key that the user has set narrows the suite.
    free = {str(key): list(each[key]) for key in each if instance.get(key) is None}
    if not free:
        return None
    return [dict(zip(free, values, strict=True)) for values in itertools.product(*free.values())]


def _model_files(folder: Path) -> list[Path]:
    from esblab.readers import is_model_file

    # A Python file is run to be read, and a folder may well hold scripts: only one named outright counts.
    files = [
        file
        for file in sorted(folder.iterdir())
        if file.is_file() and is_model_file(file) and file.suffix.lower() != ".py" and file.name[0] != "."
    ]
    if not files:
        raise ReadError("the folder holds no model file", folder)
    return files
