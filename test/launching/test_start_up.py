import gc

import pytest

from ecocoast_ros.launching.start_up import starting_up


@pytest.fixture(autouse=True)
def thawed():
    yield
    gc.unfreeze()


def test_what_a_start_made_is_left_out_of_collections():
    with starting_up():
        made = [[]]
    assert not any(each is made for each in gc.get_objects())


def test_a_failed_start_leaves_the_collector_as_it_was():
    before = gc.get_threshold()
    with pytest.raises(KeyError), starting_up():
        assert gc.get_threshold() > before
        raise KeyError
    assert gc.get_threshold() == before
