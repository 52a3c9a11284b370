"""The docs' tables name what the code has, their links lead somewhere, and their examples run."""

import inspect
import re
from dataclasses import fields
from pathlib import Path

import pytest

import esblab
from esblab.lab.components import COMPONENTS
from esblab.model import Settings
from esblab.rules import Node

ROOT = Path(__file__).resolve().parents[1]
PAGES = {
    path: path.read_text(encoding="utf-8") for path in (ROOT / "README.md", *(ROOT / "docs").glob("*.md"))
}


def page(name):
    return PAGES[ROOT / "docs" / name]


def first_column(text, heading):
    table = text.partition(f"| {heading} |")[2].partition("\n\n")[0]
    return {name for row in table.splitlines()[2:] for name in re.findall(r"`(\w+)", row.split("|")[1])}


def test_the_keywords_of_solve_and_the_fields_of_a_result():
    keywords = {*inspect.signature(esblab.solve).parameters, *(each.name for each in fields(Settings))}
    assert first_column(page("architecture.md"), "keywords of `solve`") == keywords - {"model", "settings"}
    listed = first_column(page("architecture.md"), "`Result`, and `result.json`")
    assert listed == {each.name for each in fields(esblab.Result)} | {"format_version"}


def test_every_member_of_a_node():
    members = {name for name in (*Node.__annotations__, *vars(Node)) if not name.startswith("_")}
    listed = first_column(page("own-rule.md"), "to branch") | first_column(page("own-rule.md"), "to look")
    assert listed | {"names"} == members


def test_the_pages_count_the_same_component_groups():
    counts = {
        word
        for text in PAGES.values()
        for word in re.findall(r"(seven|eight|nine) (?:component )?groups", text)
    }
    assert (counts, len(COMPONENTS)) == ({"eight"}, 8)


def test_every_link_leads_to_a_file_and_a_heading():
    def anchors(path):
        headings = re.findall(r"^#+ (.*)", PAGES[path], re.MULTILINE)
        return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}

    broken = []
    for path, text in PAGES.items():
        for file, anchor in re.findall(r"\]\((?!http)([\w./-]*)#?([\w-]*)\)", text):
            target = (path.parent / file).resolve() if file else path
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append((path.name, file, anchor))
    assert not broken


@pytest.mark.parametrize(
    ("name", "heading", "holds"),
    [
        ("models.md", "Row by row", lambda made: esblab.solve(made["problem"]).objective == pytest.approx(8)),
        ("own-rule.md", "4. Learn from esb", lambda made: made["recorder"].table().chosen.any()),
        (
            "functions.md",
            "Functions",
            lambda made: esblab.solve(made["m"]).solution["cold"] == pytest.approx(28.678, rel=1e-2),
        ),
    ],
)
def test_an_example_runs(name, heading, holds, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = page(name).partition(f"# {heading}\n")[2].partition("```python\n")[2].partition("```")[0]
    exec(code, made := {})
    assert holds(made)


def test_the_page_on_what_comes_after_the_optimum(monkeypatch, capsys):
    from esblab.interfaces.questions import main

    monkeypatch.chdir(ROOT)
    text = page("after-the-optimum.md")
    exec("".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), made := {})
    assert made["prices"]["premium_demand"] == pytest.approx(2) and made["better"].status == "cutoff"
    assert [each["objective"] for each in made["plans"]] == pytest.approx([400, 350, 350], rel=1e-3)
    assert made["room"]["sweet"].attained == pytest.approx((99, 102), abs=0.01)
    assert made["early"].status == "interrupted" and made["early"].objective >= 390
    assert main(["conflict", "examples/contract.lp"]) == 0
    assert re.findall(r"```\n(status.*?)```", text, re.DOTALL)[0] in capsys.readouterr().out


def test_the_page_on_structures(monkeypatch):
    monkeypatch.chdir(ROOT)
    code = "".join(re.findall(r"```python\n(.*?)```", page("structures.md"), re.DOTALL))
    exec(code.replace("time_limit=10", "time_limit=0"), made := {})
    assert made["result"].status == "optimal" and "Model updating: truss" in str(made["report"])
    result = esblab.solve(made["two_storeys"].load(), node_limit=20)
    assert result.status == "optimal" and result.solution["upper"] == pytest.approx(-0.2, abs=0.01)
