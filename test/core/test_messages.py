"""The short cuts in making and checking messages change no result."""

import inspect
import pickle
from dataclasses import FrozenInstanceError, dataclass, field, replace

import numpy as np
import pytest

from ecocoast_ros.core.arrays import step_holding
from ecocoast_ros.core.frozen import quickly_made
from ecocoast_ros.core.messages import EcuCommand, Preview
from ecocoast_ros.core.validity import preview_is_valid


def test_a_quickly_made_message_is_a_frozen_dataclass_like_any_other():
    command = EcuCommand(3, 1.5, engine_torque_nm=20.0)
    assert type(command) is EcuCommand and command == EcuCommand(3, 1.5, False, True, 20.0, 0.0, -1)
    assert replace(command, gear=2).gear == 2 and pickle.loads(pickle.dumps(command)) == command
    assert inspect.signature(EcuCommand).parameters["gear"].default == -1
    with pytest.raises(FrozenInstanceError):
        command.gear = 2
    with pytest.raises(TypeError, match="valid_until_s"):
        EcuCommand(3)


def test_a_subclass_of_a_message_stays_itself():
    class Own(EcuCommand):
        pass

    assert type(Own(3, 1.5)) is Own and Own(3, 1.5).valid_until_s == 1.5


@pytest.mark.parametrize("more", [{"__post_init__": lambda self: None}, {"items": field(default_factory=list)}])
def test_a_class_whose_init_does_more_is_refused(more):
    kind = type("Busy", (), {"__annotations__": {"items": list}} | more)
    with pytest.raises(TypeError, match="Busy"):
        quickly_made(dataclass(frozen=True, slots=True)(kind))


@pytest.mark.parametrize("name", ["distance_m", "grade", "reference_speed_mps"])
def test_a_preview_that_was_valid_is_judged_anew_once_a_value_changes(name):
    preview = Preview(0, 1.0, np.arange(0.0, 25, 5), np.zeros(4), np.full(5, 20.0))
    assert preview_is_valid(preview) and not preview_is_valid(replace(preview, valid_until_s=np.nan))
    getattr(preview, name)[2] = np.nan
    assert not preview_is_valid(preview) and not preview_is_valid(preview)


def test_a_place_belongs_to_the_step_that_begins_there_or_to_the_nearest():
    places_m = (-9, 0, 4.9, 5 - 1e-9, 5, 10, 12, 99)
    assert [step_holding(np.array([0.0, 5, 10, 12]), place_m) for place_m in places_m] == [0, 0, 0, 1, 1, 2, 2, 2]
