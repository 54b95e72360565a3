"""Writes the generated engines of config/engines: `python tools/generate_engines.py config/engines`.

They are no measurements. The fuel pays for the torque at the crankshaft, for friction and for pumping, at an
indicated efficiency that falls at low speed and near full load. docs/engine-tables.md has the equations.
"""

import argparse
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

_PASCAL_PER_BAR = 1e5
_LOADS = np.linspace(0, 1, 15)  # of each speed's points, as shares of full load


@dataclass(frozen=True, kw_only=True)
class Engine:
    displacement_l: float
    full_load_nm: dict[int, float]  # by rpm; these are the map's speeds too
    friction_bar: tuple[float, float, float]  # mean effective pressure: a + b n + c n², with n in 1000 rpm
    throttled_bar: float  # pumping loss at no load
    open_bar: float  # pumping loss at full load
    heating_value_j_g: float
    indicated_efficiency: float  # before the losses below
    wall_loss_at_1000_rpm: float  # slow cycles have more time to lose heat
    late_burn_from_load: float  # petrol retards the spark against knock, and diesel injects for longer
    late_burn_loss: float  # at full load
    enrichment_from_load: float
    enrichment: float  # extra fuel at full load, which cools the exhaust

    def loss_nm(self, rpm: float, load: float) -> float:
        friction_bar = sum(factor * (rpm / 1000) ** power for power, factor in enumerate(self.friction_bar))
        pumping_bar = self.throttled_bar + (self.open_bar - self.throttled_bar) * load
        # A four-stroke engine sweeps its displacement once in two turns.
        return (friction_bar + pumping_bar) * _PASCAL_PER_BAR * self.displacement_l / 1000 / (4 * math.pi)

    def fuel_g_s(self, rpm: int, torque_nm: float) -> float:
        load = max(torque_nm, 0) / self.full_load_nm[rpm]
        indicated_w = (torque_nm + self.loss_nm(rpm, load)) * rpm * math.pi / 30
        wall_loss = self.wall_loss_at_1000_rpm * 1000 / rpm
        late_burn_loss = self.late_burn_loss * _beyond(load, self.late_burn_from_load) ** 2
        efficiency = self.indicated_efficiency * (1 - wall_loss) * (1 - late_burn_loss)
        richness = 1 + self.enrichment * _beyond(load, self.enrichment_from_load)
        return richness * indicated_w / (efficiency * self.heating_value_j_g)


def _beyond(load: float, threshold: float) -> float:
    """0 up to the threshold, rising to 1 at full load."""
    return max(load - threshold, 0) / (1 - threshold)


ENGINES = {
    "generated_petrol": Engine(
        displacement_l=2.5,
        full_load_nm={750: 125, 1000: 150, 1250: 170, 1500: 185, 1750: 198, 2000: 210, 2500: 226, 3000: 237}
        | {3500: 245, 4000: 250, 4500: 249, 5000: 243, 5500: 232, 6000: 215},
        friction_bar=(0.42, 0.08, 0.02),
        throttled_bar=0.65,
        open_bar=0.1,
        heating_value_j_g=43_000,
        indicated_efficiency=0.42,
        wall_loss_at_1000_rpm=0.06,
        late_burn_from_load=0.4,
        late_burn_loss=0.14,
        enrichment_from_load=0.85,
        enrichment=0.12,
    ),
    "generated_diesel": Engine(
        displacement_l=12.7,
        full_load_nm={600: 1150, 800: 1650, 1000: 2150, 1200: 2150, 1400: 2150, 1600: 1939, 1800: 1724}
        | {2000: 1300, 2100: 1050},
        friction_bar=(0.95, 0.05, 0.35),
        throttled_bar=0.2,
        open_bar=0.2,
        heating_value_j_g=42_700,
        indicated_efficiency=0.52,
        wall_loss_at_1000_rpm=0.04,
        late_burn_from_load=0.3,
        late_burn_loss=0.07,
        enrichment_from_load=0.85,
        enrichment=0.0,
    ),
}


def files() -> dict[str, str]:
    """The text of each file, by its name."""
    texts = {}
    for name, engine in ENGINES.items():
        points = ["engine_speed_rpm,torque_nm,fuel_g_s"]
        curves = ["engine_speed_rpm,motoring_torque_nm,full_load_torque_nm"]
        for rpm, full_load_nm in engine.full_load_nm.items():
            motoring_nm = -engine.loss_nm(rpm, load=0)
            curves.append(f"{rpm},{motoring_nm:.2f},{full_load_nm:.2f}")
            points.append(f"{rpm},{motoring_nm:.2f},0.0000")
            points += [f"{rpm},{torque:.2f},{engine.fuel_g_s(rpm, torque):.4f}" for torque in _LOADS * full_load_nm]
        texts |= {f"{name}.csv": "\n".join(points) + "\n", f"{name}_curves.csv": "\n".join(curves) + "\n"}
    return texts


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Write the generated petrol and diesel engines' tables.")
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    for file_name, text in files().items():
        (folder / file_name).write_text(text)
