import pytest

from cpsrel import InputError
from cpsrel.systems import FaultTree, load_example


def test_an_example_is_a_model_or_lifetimes():
    assert isinstance(load_example("Braking"), FaultTree)
    assert "simulated" in load_example("pumps").notes[0]


def test_a_misspelt_example_gets_a_hint():
    with pytest.raises(InputError, match="Did you mean plant"):
        load_example("plants")
