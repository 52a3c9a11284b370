"""Read a model from a file. The extension says the format; the file may be gzipped."""

import gc
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

from esblab.model import Problem, ReadError
from esblab.readers.script import run_script
from esblab.readers.source import PathLike, as_path, blaming, read_bytes, split_name

__all__ = ["is_model_file", "read"]

# By extension, the folder whose `reader.py` has `read_<folder>`. A command loads only the one that it needs.
_FORMATS = {".nl": "nl", ".lp": "lp", ".mps": "mps", ".qps": "mps", ".osil": "osil", ".qplib": "qplib"}


def read(path: PathLike) -> Problem:
    """Read an LP, MPS, NL, OSiL or QPLIB file, or run a .py file that defines a model."""
    file = as_path(path)
    name, extension = split_name(file)
    with blaming(file):
        data = read_bytes(file)
        if extension == ".py":
            return run_script(data, file)
        if extension not in _FORMATS:
            raise ReadError(
                f"unknown format: the name must end in {', '.join(_FORMATS)} or .py, or that and .gz"
            )
        with _collector_paused():
            kind = _FORMATS[extension]
            draft = getattr(import_module(f"esblab.readers.{kind}.reader"), f"read_{kind}")(data, file)
            draft.name = name
            problem = draft.build()
    for note in draft.notes.values():
        logging.getLogger(__name__).warning("%s: %s", file, note)
    return problem


def is_model_file(path: PathLike) -> bool:
    """Whether this is a file in a model format. Scripts don't count: a scan of a folder must not run them."""
    file = Path(path)
    return split_name(file)[1] in _FORMATS and file.is_file()


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Parsers make millions of objects and no cycles, so collections would only cost time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()
