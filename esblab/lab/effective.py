"""Which parts of a config have an effect. Jobs that agree on these are one piece of work."""

import re
from typing import cast

from omegaconf import DictConfig, OmegaConf

from esblab.lab.components import COMPONENTS
from esblab.lab.composer import Config
from esblab.lab.tracking.record import BOOKKEEPING, flatten
from esblab.model.requests import REQUESTS

MOST_QUOTES = 3  # a key that quotes a key that quotes the seed
# These act only where a component's config quotes them, as `iter_max: ${iter_max}` does.
PASSED_ON = ("iter_max", "eps", "rule_path")
IGNORED_BY_PEERS = (
    *COMPONENTS,
    "gap_cutoff",
    "trace",
    "certificate",
    "workers",
    "cluster",
    "checkpoint",
    "work_limit",
    *REQUESTS,
)


def effective_config(config: Config) -> Config:
    """Of a resolved config. A key that the user has added counts, so `+repeat=1,2` solves twice."""
    idle = (*BOOKKEEPING, *PASSED_ON, *(IGNORED_BY_PEERS if config.get("solver") else ()))
    return {key: value for key, value in config.items() if key not in idle}


def idle_keys(full_config: DictConfig, config: Config) -> set[str]:
    """The top-level keys and groups whose value makes no difference to this job."""
    effective = effective_config(config)
    unresolved = OmegaConf.to_container(OmegaConf.masked_copy(full_config, list(effective)))
    quoted = re.findall(r"\$\{(?:oc\.select:)?\s*\.*(\w+)", str(unresolved))
    return config.keys() - effective.keys() - set(quoted)


def templates_of(full_config: DictConfig) -> dict[str, str]:
    """A value such as `run_${seed}.npz` differs from job to job, and yet belongs to one method."""
    own = OmegaConf.masked_copy(full_config, [str(key) for key in full_config if key != "hydra"])
    texts = dict(flatten(cast(Config, OmegaConf.to_container(own))))
    found: dict[str, str] = {}
    for _ in range(MOST_QUOTES):
        sources = ("seed", *found)
        for key, text in texts.items():
            quoted = re.findall(r"\$\{(?:oc\.select:)?\s*([\w.]+)", text)
            if any(name in sources or name.startswith("instance.") for name in quoted):
                found[key] = text
    return found
