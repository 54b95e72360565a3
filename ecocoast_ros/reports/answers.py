"""A drive in words: the answer, the few figures that matter, and what the reader must know before trusting them."""

from collections.abc import Mapping
from typing import Any

from ecocoast_ros.records.summary import Summary

# The shipped controllers that may stray by band_kmh. The others follow the reference.
_BANDED = ("eco", "rules", "rolling", "pulse")
_POOR_FIT_PERCENT = 10.0
_LEAST_G_PER_KM = 2.0  # below it, as on a long descent, a share of the fuel says nothing
_SAME_DISTANCE = 0.01


def vehicle_values(summary: Summary) -> Mapping[str, Any]:
    return summary["configuration"].get("vehicle", {})


def band_kmh(summary: Summary) -> float | None:
    return summary["configuration"].get("band_kmh") if summary["controller"] in _BANDED else None


def road_name(summary: Summary) -> str | None:
    return f"{summary['route']} (generated)" if summary["route_generated"] else summary["route"]


def knows_fuel(summary: Summary) -> bool:
    return summary.get("fuel_source") != "unknown"


def pyomos_fit_error(summary: Summary) -> float | None:
    """Everything else interpolates the table."""
    is_fitted = summary["configuration"].get("solver", "fast") != "fast"
    return vehicle_values(summary).get("fuel_fit_error_percent") if is_fitted else None


def length_words(metres: float) -> str:
    return f"{metres / 1000:,.1f} km" if metres >= 1000 else f"{metres:.0f} m"


def duration_words(seconds: float) -> str:
    minutes, rest_s = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60} min"
    return f"{minutes} min {rest_s} s" if minutes else f"{seconds:.1f} s"


def mass_words(grams: float) -> str:
    return f"{grams / 1000:,.2f} kg" if grams >= 10_000 else f"{grams:,.1f} g"


def fuel_difference(fuel_g: float, rival_g: float, distance_m: float) -> str:
    """Such as '4.2 % less fuel'. It gives grams where the rival burns next to nothing, or less than half as much."""
    gap_g, way = abs(fuel_g - rival_g), "less" if fuel_g < rival_g else "more"
    if rival_g > _LEAST_G_PER_KM * distance_m / 1000 and gap_g < rival_g:
        percent = 100 * gap_g / rival_g
        return f"{percent:.1f} % {way} fuel" if percent >= 0.05 else "as much fuel"
    return f"{mass_words(gap_g)} {way} fuel" if gap_g >= 0.05 else "as much fuel"


def answer(summary: Summary) -> str:
    vehicle, road = vehicle_values(summary).get("name"), road_name(summary) or "an unknown road"
    length, duration = length_words(summary["distance_m"]), duration_words(summary["time_s"])
    did = "drove"
    if knows_fuel(summary):
        litres = summary["fuel_l_per_100km"]
        rate = f" ({litres:.2f} l/100 km)" if litres else ""
        estimated = "an estimated " * (summary.get("fuel_source") == "estimated")
        did = f"used {estimated}{mass_words(summary['fuel_g'])} of fuel{rate} over"
    if log := summary.get("log"):  # its vehicle and road need not be the configured ones
        return (
            f"The vehicle in {log} {did} {length} in {duration}. In shadow mode, {summary['controller']} planned with"
            f" {summary['strategy']} for {vehicle} on {road}."
        )
    return f"{vehicle or 'The vehicle'} {did} {length} of {road} in {duration}{_control_words(summary)}."


def _control_words(summary: Summary) -> str:
    if not summary["controller"]:
        return ""
    set_speed, band = summary["configuration"].get("set_speed_kmh"), band_kmh(summary)
    speed = f" at {set_speed:g} km/h" if set_speed else ""
    if band:
        speed = f" at {set_speed:g} ± {band:g} km/h" if set_speed else f" within {band:g} km/h of the route's speeds"
    share = summary["eco_share"]
    if share == 0:
        return f", and {summary['controller']} was never in control"
    part = f" for {100 * share:.3g} % of the way" if share < 0.999 else ""
    return f", under {summary['controller']} with {summary['strategy']}{speed}{part}"


def comparison_answer(summaries: Mapping[str, Summary]) -> str:
    """Each drive against the first, where they drove the same road."""
    (rival_name, rival), *others = summaries.items()
    said = []
    for name, summary in others:
        same_length = abs(summary["distance_m"] - rival["distance_m"]) <= _SAME_DISTANCE * rival["distance_m"]
        starts = {one["configuration"].get("from_m") or 0 for one in (summary, rival)}
        if summary["route"] != rival["route"] or not same_length or len(starts) > 1:
            said.append(f"{name} drove another road or stretch, so its fuel does not compare")
        elif not (knows_fuel(summary) and knows_fuel(rival)):
            said.append(f"the fuel of {name} cannot be compared, because a log has none")
        else:
            key = "fuel_g" if None in (summary["fuel_corrected_g"], rival["fuel_corrected_g"]) else "fuel_corrected_g"
            later_s = summary["time_s"] - rival["time_s"]
            time = f"{duration_words(abs(later_s))} {'more' if later_s > 0 else 'less'}"
            fuel = fuel_difference(summary[key], rival[key], rival["distance_m"])
            said.append(f"{name} used {fuel} and took {time if abs(later_s) >= 0.05 else 'as much'} time")
    names = {vehicle_values(summary).get("name") for summary in summaries.values()}
    vehicle = "The vehicles differ." if len(names) > 1 else f"Vehicle: {names.pop() or 'unknown'}."
    return f"Against {rival_name}, {'; '.join(said)}. {vehicle}"


def sentence(text: str) -> str:
    return text if text.endswith((".", "?", "!")) else f"{text}."


def road_warning(text: str) -> str:
    return sentence(f"The road: {text}")


def engine_remark(notes: str) -> str:
    return sentence(f"The engine's tables: {notes}")


def _times(count: int) -> str:
    return "once" if count == 1 else f"{count:,} times"


def remarks(summary: Summary) -> list[str]:
    """What puts the figures in doubt. Keys that a stored summary may lack are optional."""
    said = [] if summary["completed"] else ["The drive ended before the end of the route."]
    said += [summary[key] for key in ("cut_off", "replay_note") if summary.get(key)]
    said += [*(summary.get("warnings") or ()), *(summary.get("notes") or ())]
    said += map(road_warning, summary.get("route_warnings") or ())
    if count := summary.get("collisions"):
        said.append(f"The vehicle ran into the one ahead {_times(count)}, so the other figures mean little.")
    if count := summary.get("collision_warnings"):
        said.append(f"The driver was warned {_times(count)} that the ECU's braking would not keep 2 m.")
    if summary.get("bad_frames"):
        said.append(
            f"{summary['bad_frames']:,} bad frames were dropped (the last: {summary['last_bad_frame']})."
            " If they are many, check the signal map's protection."
        )
    if summary.get("fuel_source") == "incomplete":
        said.append("The signal of the fuel stopped during the drive, so the fuel is too low.")
    if (error := pyomos_fit_error(summary)) is not None:
        poorly = " That is poor; --solver fast plans with the table itself." * (error > _POOR_FIT_PERCENT)
        said.append(f"Pyomo plans with a fit of four terms to the fuel table, off by {error:.1f} % rms.{poorly}")
    if notes := vehicle_values(summary).get("engine_notes"):
        said.append(engine_remark(notes))
    return [sentence(text) for text in said + ([summary["advice"]] if summary["advice"] else [])]
