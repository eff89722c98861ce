import copy
import operator
import pickle

import pytest

from cpsrel._frozen import FrozenDict


@pytest.mark.parametrize(
    "change",
    [
        lambda own: operator.setitem(own, "a", 2),
        lambda own: operator.delitem(own, "a"),
        lambda own: operator.ior(own, {"b": 2}),
        lambda own: own.update(b=2),
        lambda own: own.setdefault("b"),
        lambda own: own.pop("a"),
        lambda own: own.popitem(),
        lambda own: own.clear(),
    ],
)
def test_it_and_its_clones_refuse_every_change(change):
    original = FrozenDict(a=1)
    for own in original, copy.deepcopy(original), pickle.loads(pickle.dumps(original)):
        with pytest.raises(TypeError, match="read-only"):
            change(own)
        assert own == {"a": 1}
