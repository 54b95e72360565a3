"""What settles the things that a route file leaves open."""

from dataclasses import dataclass

from ecocoast_ros.schema import Checked, Section

SMOOTHING_M = 500.0
MAX_GAP_M = 1000.0

_setting = Section("reading")


@dataclass(frozen=True, kw_only=True)
class ReadOptions(Checked):
    """How to read a route file. What is None comes from the file, or has the default that its description states."""

    columns: str | None = _setting("Columns by header or number, such as distance=Weg,grade=3,speed=none")
    sheet: str | None = _setting("The workbook's sheet that holds the route")
    track: str | None = _setting("Which of several trips or roads to read: its number or name, or all")
    flat: bool | None = _setting("Take the road as level, as for a cycle without grade")
    distance_unit: str | None = _setting("Unit of the distance column", choices=("m", "km", "mi", "ft"))
    distance_kind: str | None = _setting(
        "Whether the distance column counts up, counts down, or has each row's own length",
        choices=("running", "falling", "lengths"),
    )
    time_unit: str | None = _setting(
        "Unit of the time column", choices=("s", "ms", "min", "h", "days", "hhmmss", "us", "ns")
    )
    speed_unit: str | None = _setting("Unit of the speed column", choices=("mps", "kmh", "mph", "knots"))
    grade_unit: str | None = _setting(
        "Unit of the grade column", choices=("ratio", "percent", "degrees", "radians", "permille")
    )
    altitude_unit: str | None = _setting("Unit of the altitude column", choices=("m", "ft"))
    decimal_mark: str | None = _setting("Decimal mark of numbers such as 1,234", choices=("point", "comma"))
    smoothing_m: float | None = _setting(
        f"Altitude is smoothed over this distance, 0 for no cleaning; unset: {SMOOTHING_M:g} if it is noisy", 0, 20_000
    )
    max_gap_m: float | None = _setting(
        f"Missing values are bridged over at most this distance; unset: {MAX_GAP_M:g}", 0, 5_000_000
    )
