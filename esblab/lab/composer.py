"""Hydra, set up on esblab's `conf` folder."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from hydra import version
from hydra._internal.callbacks import Callbacks
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import ConfigCompositionException, MissingConfigException
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig, OmegaConf

from esblab.lab.conf_folder import CONF
from esblab.lab.config_files import read_any_encoding
from esblab.lab.run_folder import tolerate_unwritten_configs
from esblab.lab.suggestions import describe_unknown_key, describe_unknown_option
from esblab.model import ParameterError, ReadError

Config = dict[str, Any]


class Composer:
    """`own_folder` adds a user's group files. `main_folder` stands in for esblab's own."""

    def __init__(
        self, config_name: str | None = None, own_folder: str | None = None, main_folder: str | None = None
    ) -> None:
        version.setbase("1.3")
        read_any_encoding()
        tolerate_unwritten_configs()
        search_path = create_config_search_path(_source(main_folder or CONF))
        if own_folder is not None:
            search_path.prepend("command-line", _source(own_folder), SearchPathQuery(provider="schema"))
        GlobalHydra.instance().clear()
        self.hydra = Hydra.create_main_hydra2("esblab", search_path)
        self.loader = self.hydra.config_loader
        self.config_name = config_name or "config"

    def compose(self, overrides: Sequence[str]) -> DictConfig:
        try:
            return self.loader.load_configuration(self.config_name, list(overrides), RunMode.RUN)
        except MissingConfigException as error:
            if "hydra/sweeper=optuna" in overrides:
                raise ParameterError("Hydra's sweeper is not needed for Optuna: use `esblab tune`") from error
            options = {group: self.loader.get_group_options(group) for group in self._groups()}
            for group, _, value in (line.lstrip("+").partition("=") for line in overrides):
                option = value.strip("'\"")
                if group in options and error.missing_cfg_file == f"{group}/{option}":
                    raise ParameterError(describe_unknown_option(group, option, options)) from error
            raise
        except ConfigCompositionException as error:
            # Hydra's advice, to add the key with +, would make a misspelling a silent one.
            if unknown := re.match(r"Could not override '([\w.-]+)'\.\nTo append", str(error)):
                raise ParameterError(self._describe_unknown(unknown[1], overrides)) from error
            raise

    def _groups(self) -> list[str]:
        return [group for group in self.loader.list_groups("") if group != "hydra"]

    def _describe_unknown(self, key: str, overrides: Sequence[str]) -> str:
        groups, values = self._groups(), dict(line.partition("=")[::2] for line in overrides)
        config = self.compose([line for line in overrides if line.partition("=")[0] in groups])
        top_keys = [str(each) for each in config if each != "hydra"] + groups
        chosen = chosen_options(config.hydra)
        catalogue = {group: self._keys_by_option(group) for group in groups if group != "experiment"}
        for group in catalogue.keys() & chosen.keys():
            catalogue[group][chosen[group]] = _keys(config.get(group))  # with those that it inherits
        return describe_unknown_key(key, values.get(key, "..."), top_keys, chosen, catalogue)

    def _keys_by_option(self, group: str) -> dict[str, list[str]]:
        """Read from the files, since composing every option takes seconds."""
        found = {}
        for option in self.loader.get_group_options(group):
            with suppress(Exception):  # a broken file of another option is not this error's matter
                found[option] = _keys(self.loader.repository.load_config(f"{group}/{option}").config)  # type: ignore[attr-defined]
        return found

    def context(self, config: DictConfig) -> HydraContext:
        return HydraContext(config_loader=self.loader, callbacks=Callbacks(config))


def _keys(node: Any) -> list[str]:
    return [str(key) for key in node if key != "_target_"] if isinstance(node, DictConfig) else []


def _source(folder: str | Path) -> str:
    if not Path(folder).is_dir():
        raise ReadError("no such config folder", folder)
    return f"file://{Path(folder).resolve()}"


def resolved(config: DictConfig, *keys: str) -> Config:
    """The values of `keys`, by default all but Hydra's own, as plain Python."""
    values = {str(key): config[key] for key in keys or config if key != "hydra"}
    return {
        key: OmegaConf.to_container(value, resolve=True, throw_on_missing=True)
        if OmegaConf.is_config(value)
        else value
        for key, value in values.items()
    }


def chosen_options(hydra_config: Any) -> dict[str, str]:
    """The option that each group has: rule -> esb."""
    choices = hydra_config.runtime.choices
    return {group: str(option) for group, option in choices.items() if not group.startswith("hydra/")}
