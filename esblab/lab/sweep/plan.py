"""From a command's overrides to the list of its jobs."""

import hashlib
import inspect
import itertools
import json
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from hydra.core.override_parser.types import Override
from omegaconf import DictConfig

from esblab.lab import schema
from esblab.lab.components import build_instance, target_of
from esblab.lab.composer import Composer, Config, chosen_options, resolved
from esblab.lab.effective import effective_config, idle_keys, templates_of
from esblab.lab.labels import label
from esblab.lab.overrides import parse_overrides, quoted
from esblab.lab.suites import members
from esblab.lab.sweep.checks import Checks
from esblab.lab.tracking.record import BOOKKEEPING, Record
from esblab.model import EsblabError, ParameterError

# Keys that the first release lacked. At their defaults they stay out of a job's key, so its sweeps resume.
LATER_DEFAULTS = {
    "instance.fit": "minimax",
    "instance.frequency_std": None,
    "instance.shape_std": None,
    "instance.prior_std": None,
    "instance.max_change": 0.3,
    "instance.max_eigenvalue_error": 0.2,
    "instance.max_shape": 2.0,
    "presolve.centring": True,
    "presolve.big_m": True,
    "presolve.divisors": True,
    "presolve.dynamic_programming": True,
    "engine.sparse_from": 500,
    "rule.node_budget": True,
    "heuristic.start": True,
    "heuristic.local_search": True,
    "heuristic.multistart": True,
    "heuristic.mip": True,
    "heuristic.neighbourhoods": True,
    "heuristic.polish": True,
    "heuristic.large_from": 600,
    "presolve.concave": True,
    "presolve.objective_grid": True,
    "cuts.cones": True,
    "cuts.perspective": True,
    "cuts.convex": True,
    "cuts.triangles": True,
    "cuts.odd_cycles": True,
    "cuts.semidefinite": True,
    "cuts.min_products": 60,
    "cuts.implications": True,
    "permute": False,
    "trace": False,
    "certificate": False,
    "workers": 1,
    "cluster": None,
    "checkpoint": None,
    "work_limit": None,
    "cuts.rounding": True,
    "cuts.gomory": True,
    "cuts.row_products": True,
    "heuristic.obvious_points": True,
    "heuristic.fixing": True,
    "presolve.integrality": True,
    "presolve.lattice": True,
    "presolve.probing": True,
    "presolve.cliques": True,
    "presolve.duplicate_rows": True,
    "rule.pseudocosts": True,
    "rule.shortlist": True,
    "selector.integer_reach": 0.5,
    "cutoff": None,
    "duals": False,
    "solutions": None,
    "solution_distance": None,
    "presolve.defined_factors": True,
    "presolve.symmetry": True,
    "tightening.branch_and_prune": True,
    "tightening.prune_from": 0.1,
    "cuts.minors": True,
    "cuts.sparse_semidefinite": True,
}


@dataclass(frozen=True)
class PlannedJob:
    key: str  # a hash of the config, the model's content and the files that components read
    overrides: list[str]
    record: Record
    work: str  # a hash of the effective config and the model: jobs that share it are solved once
    key_covers_files: bool  # the key alone would show a change to any of the user's component files
    number: int = 0  # its place in the plan, and the name of its folder


@dataclass(frozen=True)
class Plan:
    jobs: list[PlannedJob]
    varied: list[str]
    unreadable: list[str] = field(default_factory=list)  # why, for each model whose jobs will fail


def make_plan(composer: Composer, master: DictConfig, given: list[Override]) -> Plan:
    """Compose and check every job's config, so that a slip shows before anything runs."""
    axes = _axes(composer, master, given)
    swept = [key for key, (_, values) in axes.items() if len(values) > 1]
    not_taken = keys_not_taken(composer, master, axes)
    checks, models = Checks(), _Models()
    jobs: dict[str, PlannedJob] = {}
    for values in itertools.product(*(values for _, values in axes.values())):
        chosen = dict(zip(axes, values, strict=True))
        chosen = {k: v for k, v in chosen.items() if (k, chosen.get(k.partition(".")[0])) not in not_taken}
        lines = {key: f"{axes[key][0]}={value}" if value else axes[key][0] for key, value in chosen.items()}
        full_config = composer.compose(list(lines.values()))
        if full_config.hydra.sweeper != master.hydra.sweeper and "experiment" in swept:
            raise ParameterError("a study is a sweep of its own: run one at a time")
        base, options = resolved(full_config), chosen_options(full_config.hydra)
        settings = {key: f"{key}={chosen[key]}" for key in swept if key in chosen}
        name, templates = label(settings, idle_keys(full_config, base)), templates_of(full_config)
        for member in members(full_config.instance) or [{}]:
            config = base | {"instance": base["instance"] | member} if member else base
            own = {f"instance.{key}": f"++instance.{key}={_spelled(value)}" for key, value in member.items()}
            code, model = checks.admit(config), models.identify(config)
            record = Record.of(schema.JOB, name, config, options, templates)
            record.tags |= model | code.tags()
            key = _job_key(config, options, model, names_cuts="cuts" in axes)
            work = digest([effective_config(config), model])
            is_covered = set(code.component_files.values()) <= set(_file_hashes(config))
            jobs.setdefault(key, PlannedJob(key, list((lines | own).values()), record, work, is_covered))
    models.require_any()
    _require_own_checkpoints(list(jobs.values()))
    # Instance by instance, so that a sweep cut short can already be compared.
    order = {name: at for at, name in enumerate(dict.fromkeys(_instance(job) for job in jobs.values()))}
    ordered = sorted(jobs.values(), key=lambda job: order[_instance(job)])
    numbered = [replace(job, number=number) for number, job in enumerate(ordered)]
    return Plan(numbered, swept, [str(error) for error in models.errors])


def _require_own_checkpoints(jobs: list[PlannedJob]) -> None:
    owners: dict[str, str] = {}
    for job in jobs:
        path = job.record.params.get("checkpoint", "null")
        if path != "null" and owners.setdefault(path, job.work) != job.work:
            raise ParameterError(
                f"several jobs would share the checkpoint {path}: "
                "put what varies into its name, as in 'checkpoint=run_${seed}.npz'"
            )


def _instance(job: PlannedJob) -> str:
    return job.record.tags[schema.INSTANCE]


def _spelled(value: Any) -> str:
    return quoted(value) if isinstance(value, str) else json.dumps(value)


Axes = dict[str, tuple[str, list[str]]]  # key -> (the key with its + or ~, its values)


def _axes(composer: Composer, master: DictConfig, given: list[Override]) -> Axes:
    if not master.hydra.sweeper._target_.endswith(".BasicSweeper"):
        raise ParameterError("hydra/sweeper must be basic. To search with Optuna, use `esblab tune`")
    study = [f"{key}={values}" for key, values in (master.hydra.sweeper.params or {}).items()]
    axes: Axes = {}
    for override in parse_overrides([*study, *(str(item.input_line) for item in given)], composer.loader):
        key, element = override.key_or_group, override.get_key_element()
        if not override.is_sweep_override():
            if not override.is_hydra_override():
                bare = override.is_delete() and override.value() is None
                axes[key] = element, ["" if bare else override.get_value_element_as_str()]
        elif override.is_hydra_override() or key.partition(".")[0] in BOOKKEEPING:
            raise ParameterError(f"{key} cannot be swept: it is the same for all jobs")
        elif override.is_discrete_sweep() and (values := list(override.sweep_string_iterator())):
            axes[key] = element, values
        else:
            raise ParameterError(f"{override.input_line} gives no list of values to sweep over")
    return axes


def keys_not_taken(composer: Composer, master: DictConfig, axes: Axes) -> set[tuple[str, str]]:
    """Pairs such as (rule.path, esb): in `rule=esb,file rule.path=...`, only `file` takes the path."""
    pairs = set()
    for key, (element, _) in axes.items():
        group, dot, rest = key.partition(".")
        options = axes[group][1] if dot and group in axes and group in chosen_options(master.hydra) else []
        if len(options) > 1:
            name = rest.partition(".")[0]
            nodes = {option: composer.compose([f"{group}={option}"])[group] for option in options}
            others = [option for option in options if not _takes(nodes[option], name, element[0] == "+")]
            if others != options:
                pairs |= {(key, option) for option in others}
    return pairs


def _takes(node: DictConfig, name: str, added: bool) -> bool:
    if not added or "_target_" not in node:
        return name in list(node.keys())
    parameters = inspect.signature(target_of(name, {"_target_": node._target_})).parameters
    if name in list(node.keys()):
        return isinstance(node.get(name), DictConfig)  # only a mapping can be added to
    return name in parameters or any(item.kind is item.VAR_KEYWORD for item in parameters.values())


class _Models:
    """Reads each instance once, to learn its content."""

    def __init__(self) -> None:
        self._tags: dict[str, dict[str, str]] = {}
        self.errors: list[EsblabError] = []

    def identify(self, config: Config) -> dict[str, str]:
        key = digest(config.get("instance"))
        if key not in self._tags:
            self._tags[key] = {}
            try:
                problem = build_instance(config).load()
                self._tags[key] = {schema.INSTANCE: problem.name, schema.FINGERPRINT: problem.fingerprint()}
            except Exception as error:  # its jobs meet the same error, and record it
                if isinstance(error, EsblabError):
                    self.errors.append(error)
        return self._tags[key]

    def require_any(self) -> None:
        if not self._tags:
            raise ParameterError("the suite has no instance")
        if len(self.errors) == len(self._tags):
            raise self.errors[0]


def _job_key(config: Config, options: dict[str, str], model: dict[str, str], names_cuts: bool) -> str:
    work = _without_later_defaults({key: value for key, value in config.items() if key not in BOOKKEEPING})
    if not names_cuts and list(work.get("cuts", ())) == ["_target_"]:  # nor had it this group
        del work["cuts"]
    return digest([work, {key: options[key] for key in options if key in work}, model, _file_hashes(work)])


def _without_later_defaults(config: Config, prefix: str = "") -> Config:
    return {
        key: _without_later_defaults(value, f"{prefix}{key}.") if isinstance(value, dict) else value
        for key, value in config.items()
        if (f"{prefix}{key}", value) not in LATER_DEFAULTS.items()
    }


def _file_hashes(config: Config) -> list[str | None]:
    return [_file_hash(node) for key, node in config.items() if key != "instance" and isinstance(node, dict)]


def _file_hash(node: Config) -> str | None:
    try:
        return hashlib.sha256(Path(str(node["path"])).expanduser().read_bytes()).hexdigest()
    except (KeyError, OSError):
        return None


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:32]
