"""What settles the things that a route file leaves open."""

from dataclasses import dataclass

from ecocoast_ros.schema import Checked, Section

_setting = Section("reading")


@dataclass(frozen=True)
class ReadOptions(Checked):
    grade_unit: str | None = _setting("Unit of the grade column", choices=("ratio", "percent", "degrees"))
