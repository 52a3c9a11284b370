"""What the commands that run without Hydra share."""

from collections.abc import Callable

from esblab.driver.console import run_command, warn
from esblab.model import EsblabError


def run_naming_errors(command: Callable[[], int]) -> int:
    try:
        return run_command(command)
    except (EsblabError, OSError) as error:
        warn(f"error: {error}")
        return 1
