"""The live page's section of the settings."""

from dataclasses import dataclass

from ecocoast_ros.schema import Checked, Section

_page = Section("page")


@dataclass(frozen=True, kw_only=True)
class PageSettings(Checked):
    host: str | None = _page("The address that the live page listens on, 0.0.0.0 for all; unset: loopback")
    port: int | None = _page("Its port, 0 for any free one; unset: 8750, or a free one if that is taken", 0, 65_535)
    host_names: str | None = _page("Further names by which browsers reach it, such as rig.local,rig.example.org")
    control_on_bus: bool | None = _page("Let it engage and set the speed while a real bus is written to; unset: no")
