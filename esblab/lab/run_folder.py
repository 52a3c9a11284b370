"""The files of a run. One that cannot be written is named, and costs neither the solve nor the others."""

import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import hydra.core.utils
from omegaconf import OmegaConf

from esblab.driver.console import warn
from esblab.model.files import Content, write_whole

_unwritten_configs: list[Path] = []  # of the job that Hydra is about to start in this process


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.unwritten = set(_unwritten_configs)  # the files whose last write has failed
        _unwritten_configs.clear()
        self._spare: Path | None = None

    def write(self, name: str, content: Content) -> bool:
        """A file that is written again and again is named only at its first failure in a row."""
        path = self.path / name
        try:
            write_whole(path, content)
        except OSError as error:
            self.note_failure(path, error.strerror)
            return False
        self.unwritten.discard(path)
        return True

    def save(self, name: str, content: Content) -> Path | None:
        """Where the file now is: here, or else in a temporary folder that stays."""
        if self.write(name, content):
            return self.path / name
        try:
            self._spare = self._spare or spare_folder()
            write_whole(self._spare / name, content)
        except OSError as error:
            warn(f"error: nor can a temporary folder take {name}: {error.strerror}")
            self._remove_empty_spare()
            return None
        warn(f"It is saved as {self._spare / name} instead.")
        return self._spare / name

    def note_failure(self, path: Path, cause: str | None) -> None:
        if path not in self.unwritten:
            _complain(path, cause)
        self.unwritten.add(path)

    def _remove_empty_spare(self) -> None:
        if self._spare:
            with suppress(OSError):
                self._spare.rmdir()
                self._spare = None


def spare_folder() -> Path:
    return Path(tempfile.mkdtemp(prefix="esblab-run-"))


def tolerate_unwritten_configs() -> None:
    """Hydra writes `.hydra/` before a job starts, and on a full disk it would end the whole command."""
    hydra.core.utils._save_config = _save_config


def _save_config(cfg: Any, filename: str, output_dir: Path) -> None:
    try:
        output_dir.mkdir(parents=True, exist_ok=True)
        write_whole(output_dir / filename, OmegaConf.to_yaml(cfg))
    except OSError as error:
        _complain(output_dir / filename, error.strerror)
        _unwritten_configs.append(output_dir / filename)


def _complain(path: Path, cause: str | None) -> None:
    warn(f"error: cannot write {path}: {cause}")
