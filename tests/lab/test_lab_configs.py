from dataclasses import asdict

import pytest
from hydra.utils import get_class
from hypothesis import given, settings
from hypothesis import strategies as st

from esblab.instances import Haverly
from esblab.lab.components import build_components, build_instance, build_peer, build_settings
from esblab.lab.composer import CONF, Composer, chosen_options, resolved
from esblab.lab.overrides import parse_overrides, quoted
from esblab.lab.suites import members
from esblab.lab.sweep import plan
from esblab.model import Settings
from esblab.search.tightening import Tightening

NEEDED = {
    "instance=file": ["instance.path=model.lp"],
    "instance=structure": ["instance.path=truss"],
    "instance=minlplib": ["instance.name=waterund11"],
    "instance=paper44": ["instance.name=waterund11"],
    "instance=frames": ["instance.storeys=16", "instance.seed=1"],
    "instance=bipartite": ["instance.inside=0", "instance.seed=1"],
    "heuristic=incumbent": ["heuristic.path=best.solu", "heuristic.then=ipopt"],
    "solver=pyomo": ["solver.name=scip_direct"],
    "rule=file": ["rule.path=waiting.py"],
}
STUDIES = {"rules": 132, "iter_max_eps": 528, "engines": 132, "point_or_tightening": 176, "frames": 40}
OPTIONS = sorted(
    f"{file.parent.name}={file.stem}"
    for file in CONF.glob("*/*.yaml")
    if file.stem != "file" or f"{file.parent.name}=file" in NEEDED  # test_own_components.py has the others
)


@pytest.mark.parametrize("option", OPTIONS)
def test_every_option_builds(lab, option):
    lab.waiting_rule()
    group = option.split("=")[0]
    extra = ["instance=haverly"] if group == "experiment" else NEEDED.get(option, [])
    config = resolved(Composer().compose([option, *extra]))
    built = {"instance": build_instance(config), "solver": build_peer(config), **build_components(config)}
    assert isinstance(build_settings(config), Settings)
    if "_target_" in config.get(group, {}):
        expected = "Waiting" if option == "rule=file" else get_class(config[group]["_target_"]).__name__
        assert type(built[group]).__name__ == expected


def test_defaults_are_those_of_the_library():
    from esblab import cuts, engines, heuristics, presolve, relaxations, rules, selectors
    from esblab.search.tightening import Tightening

    config = resolved(Composer().compose([]))
    assert {key: config[key] for key in asdict(Settings())} == asdict(Settings())
    assert build_components(config) == {
        "presolve": presolve.Presolve(),
        "relaxation": relaxations.Rlt(),
        "tightening": Tightening(),
        "cuts": cuts.DefaultCuts(),
        "engine": engines.Native(),
        "selector": selectors.BestBound(),
        "rule": rules.ReliabilityEsb(),
        "heuristic": heuristics.Auto(),
    }


def test_paper_is_pinned_against_other_defaults(lab):
    (lab.folder / "other.yaml").write_text(
        (CONF / "config.yaml").read_text().replace("best_bound", "hybrid").replace("gap: 1.0e-3", "gap: 0.5")
    )
    full = Composer("other", str(lab.folder)).compose(["experiment=paper"])
    config, options = resolved(full), chosen_options(full.hydra)
    groups = ("relaxation", "presolve", "tightening", "selector", "rule", "heuristic")
    assert [options[group] for group in groups] == ["mccormick", "none", "none", "best_bound", "esb", "ipopt"]
    assert build_settings(config) == Settings(
        1e-3, time_limit=3600, iteration_limit=100_000, gap_cutoff=False
    )
    parts = build_components(config)
    assert parts["heuristic"].every == 10
    assert parts["rule"].tighten and parts["rule"].search_point
    assert parts["tightening"] == Tightening(fbbt=False, reduced_cost=False)


def test_the_command_line_wins_over_paper():
    lines = ["rule=basic", "heuristic=incumbent", "heuristic.path=a.solu", "heuristic.then=ipopt"]
    config = resolved(Composer().compose([*lines, "time_limit=60", "engine=highs_cold", "experiment=paper"]))
    parts = build_components(config)
    assert (type(parts["rule"]).__name__, parts["engine"].warm, config["time_limit"]) == ("Basic", False, 60)
    assert parts["heuristic"].then.every == 10


@pytest.fixture
def plan_of(monkeypatch):
    monkeypatch.setattr(plan, "build_instance", lambda _: Haverly())  # planning would fetch the instances

    def make(study, *lines):
        composer = Composer()
        return plan.make_plan(composer, composer.compose([study]), parse_overrides([study, *lines]))

    return make


@pytest.mark.parametrize(("study", "jobs"), STUDIES.items())
def test_studies_have_their_jobs(plan_of, study, jobs):
    planned = plan_of(f"experiment={study}").jobs
    assert len({job.key for job in planned}) == jobs
    assert {job.record.params["relaxation"] for job in planned} == {"mccormick"}
    assert {job.record.params["tightening"] for job in planned} == {"fbbt" if study == "frames" else "none"}


def test_the_command_line_narrows_a_study(plan_of):
    planned = plan_of("experiment=rules", "rule=esb,bisect", "instance.name=waterund11")
    assert [job.record.label for job in planned.jobs] == ["rule=esb", "rule=bisect"]
    assert {job.record.params["instance.name"] for job in planned.jobs} == {"waterund11"}


def test_paper44_names_the_shared_instances(instances):
    names = {member["name"] for member in members(Composer().compose(["instance=paper44"]).instance)}
    assert names == {file.stem for file in (instances / "paper44").glob("*.nl")}


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from([*"a é'\"\\${},=()[]:", "${", "\\${"])).map("".join))
def test_quoted_text_reaches_the_config_unchanged(text):
    from omegaconf import OmegaConf

    (override,) = parse_overrides([f"path={quoted(text)}"])
    assert OmegaConf.create({"path": override.value()}).path == text


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "latin-1", "cp1252"])
def test_config_files_in_any_encoding(lab, encoding):
    dash = "\u2013" if encoding == "cp1252" else "-"
    text = f"# @package _global_\r\n# für später {dash} kurz\r\ntime_limit: 7\r\nrule_path: größe.py\r\n"
    (lab.folder / "mine/experiment").mkdir(parents=True)
    (lab.folder / "mine/experiment/short.yaml").write_bytes(text.encode(encoding))
    config = Composer(own_folder="mine").compose(["experiment=short"])
    assert (config.time_limit, config.rule_path) == (7, "größe.py")


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"PK\x03\x04\0\0", "binary data"), (b"# @package\n", "header"), ("a: [ä".encode("utf-16"), "line 1")],
)
def test_a_broken_config_file_is_named(lab, content, cause):
    (lab.folder / "mine/rule").mkdir(parents=True)
    (lab.folder / "mine/rule/odd.yaml").write_bytes(content)
    ended = lab.run("--config-dir", "mine", "rule=odd")
    assert (ended.code, "odd.yaml" in ended.err, cause in ended.err) == (1, True, True)
