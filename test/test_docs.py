"""Keeps the manual true."""

import re
from dataclasses import fields
from pathlib import Path

import pytest

from ecocoast_ros.core.messages import TOPICS
from ecocoast_ros.core.reasons import Reason
from ecocoast_ros.schema import flatten, leaves, shipped_defaults
from ecocoast_ros.settings import Settings
from ecocoast_ros.simulation import simulate

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text()


def parameter_rows():
    defaults = flatten(Settings().to_dict())
    for name, item in leaves(Settings):
        rule, default = item.metadata["rule"], defaults.get(name, "")
        allowed = ", ".join(rule.choices) or (f"{rule.low:.10g} to {rule.high:.10g}" if rule.high < 1e12 else "")
        shown = (
            f"{default:g}"
            if isinstance(default, float)
            else str(default).replace("False", "false").replace("True", "true")
        )
        yield name, f"| `{name.removeprefix('vehicle.')}` | {shown} | {allowed} | {rule.description} |"


def test_every_parameter_is_documented_with_its_default_and_range():
    for name, row in parameter_rows():
        if name.startswith("reading."):
            assert f"--{name.split('.')[1].replace('_', '-')}" in page("routes")
        else:
            assert row in page("vehicles" if name.startswith("vehicle.") else "parameters")


def test_the_parameter_file_has_no_stray_name():
    assert set(shipped_defaults()) <= {"vehicle", *dict(leaves(Settings))}


def test_topics_reasons_columns_and_keys_are_documented():
    assert all(f"`{topic}` | `{kind.__name__}`" in page("nodes") for kind, topic in TOPICS.items())
    assert all(f"| {reason.value} | `{reason.name}` |" in page("results") for reason in Reason)
    drive = simulate(Settings(route="hill", to_m=10))
    assert [name for name in (*drive.trace, *drive.summary) if f"`{name}`" not in page("results")] == []


@pytest.mark.parametrize("kind", TOPICS, ids=lambda kind: kind.__name__)
def test_each_message_file_has_the_fields_of_its_class(kind):
    lines = (line.split("#")[0].split() for line in (ROOT / "msg" / f"{kind.__name__}.msg").read_text().splitlines())
    assert [words[1] for words in lines if words] == ["header", *(item.name for item in fields(kind))]


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", path.read_text())
    assert [target for target in targets if not (path.parent / target).exists()] == []


def test_the_librarys_examples_run(capsys):
    exec("\n".join(re.findall(r"```python\n(.*?)```", page("library"), re.DOTALL)), {})
    assert capsys.readouterr().out.count("\n") == 4
