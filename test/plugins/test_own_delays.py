"""`observer.*`: the delays and the noise that the controller expects, which need not be the plant's."""

import numpy as np
import pytest

from ecocoast_ros.controllers.cruise import Cruise
from ecocoast_ros.errors import InputError
from ecocoast_ros.settings import Settings
from ecocoast_ros.simulation import simulate
from support import road

PLANT = {"dead_time_s": 0.3, "lag_s": 0.2, "speed_noise_mps": 0.05}
CLIMB = road((30, 0.0, 75), (70, 0.02, 75))


class Watching(Cruise):
    def decide(self, situation):
        self.last = situation
        return super().decide(situation)


def drive(**observer):
    settings = Settings(plant="dynamic", dynamic=PLANT, observer=observer)
    controller = Watching(settings)
    result = simulate(settings, CLIMB, controller=controller)
    return result.trace["speed_mps"], controller.last.time_s - result.summary["time_s"]


def test_they_follow_the_plants():
    assert np.array_equal(drive()[0], drive(**PLANT)[0])


@pytest.mark.parametrize("name", PLANT)
def test_each_changes_the_drive_also_at_zero(name):
    assert np.abs(drive(**{name: 0})[0] - drive()[0]).max() > 1e-4


@pytest.mark.parametrize(("observer", "ahead_s"), [({}, 0.5), ({"dead_time_s": 0}, 0.2), ({"lag_s": 0.7}, 1.0)])
def test_the_controller_looks_ahead_by_its_own_delay(observer, ahead_s):
    assert ahead_s - 0.051 <= drive(**observer)[1] <= ahead_s  # its last state is up to a period before the end


def test_they_leave_the_plant_alone():
    settings = Settings(controller="pi", plant="dynamic", dynamic=PLANT, auto_engage=False)
    plain, wrong = (simulate(settings.changed({"observer": own}), CLIMB) for own in ({}, dict.fromkeys(PLANT, 0.0)))
    assert np.array_equal(plain.trace["speed_mps"], wrong.trace["speed_mps"])


def test_the_papers_plant_refuses_them():
    with pytest.raises(InputError, match=r"observer\.lag_s: .*--plant dynamic"):
        simulate(Settings(controller="pi", observer={"lag_s": 0.1}), CLIMB)
