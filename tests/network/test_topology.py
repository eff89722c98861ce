from itertools import product

import numpy as np
import pytest

from cpsrel import InputError
from cpsrel.network import Family, Group, Network, Subsystem, structure


def single(name):
    return Family(name, [f"path {name}"])


@pytest.mark.parametrize(
    ("sensors", "routes", "printed"),
    [
        (0.623, (0.606, 0.110, 0.128), 0.432),
        (0.729, (0.711, 0.259, 0.379), 0.632),
        (0.913, (0.898, 0.563, 0.564), 0.895),
    ],
)
def test_the_papers_subsystems(sensors, routes, printed):
    network = Network(Subsystem("loop", single("s"), [single(name) for name in "abc"]))
    found = network.reliability({"s": sensors, **dict(zip("abc", routes, strict=True))})
    assert found["loop"] == found["system"] == pytest.approx(printed, abs=6e-4)


@pytest.mark.parametrize(
    ("loops", "system"), [((0.895, 0.830, 0.802), 0.596), ((0.632, 0.678, 0.662), 0.284)]
)
def test_the_papers_system(loops, system):
    found = Network([single(name) for name in "abc"]).reliability(
        dict(zip("abc", loops, strict=True))
    )
    assert found["system"] == pytest.approx(system, abs=5e-4)


@pytest.mark.parametrize("seed", range(20))
def test_any_topology_equals_a_sum_over_all_states(seed):
    rng = np.random.default_rng(seed)
    parts = [single(name) for name in "abcdef"]
    for number in range(5):
        members = [parts[index] for index in rng.integers(len(parts), size=rng.integers(2, 6))]
        parts.append(Group(f"g{number}", members, int(rng.integers(1, len(members) + 1))))
    network = Network(parts[-3:], need=2)
    chances = {family.name: rng.random() for family in network._families}

    def works(part, state):
        if isinstance(part, Family):
            return state[part.name]
        return sum(works(own, state) for own in part.parts) >= part.need

    expected = 0
    for values in product([False, True], repeat=len(chances)):
        state = dict(zip(chances, values, strict=True))
        weight = np.prod(
            [chance if state[name] else 1 - chance for name, chance in chances.items()]
        )
        expected += weight * (sum(works(part, state) for part in parts[-3:]) >= 2)
    assert network.reliability(chances)["system"] == pytest.approx(expected, abs=1e-12)


def test_the_same_paths_under_two_names_count_once():
    loops = [
        Subsystem(name, ["s1", "S2"][::step], [[name]]) for name, step in [("x", 1), ("y", -1)]
    ]
    network = Network(loops)
    found = network.reliability({family.name: 0.5 for family in network._families})
    assert found["system"] == 0.125
    assert network.paths == ("s1", "S2", "x", "y")


def test_a_deep_lattice_takes_no_exponential_time():
    part = single("a")
    for level in range(40):
        part = Group(f"g{level}", [part, part], "any")
    assert Network(part).reliability({"a": 0.3})["system"] == pytest.approx(0.3)


@pytest.mark.parametrize(("need", "chance"), [(1, 3e-20), (2, 3e-40), (3, 1e-60)])
def test_small_chances_keep_their_digits(need, chance):
    assert structure.at_least(need, [np.array(1e-20)] * 3) == pytest.approx(chance, rel=1e-9, abs=0)


def test_a_path_takes_the_nearest_deadline():
    parts = [Subsystem("loop", ["s1", "s2"], [["a"]]), Family("other", ["b"])]
    deadlines = {"default": [9, 10], "LOOP": 5, "loop sensors": [3, 4], "s2": 1}
    assert Network(parts, deadlines=deadlines)._deadlines.tolist() == [[3, 1, 5, 9], [4, 1, 5, 10]]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Family("f", ["a", "A"]), "both named"),
        (lambda: Family("f", ["a", "b"], 3), "from 1 to 2"),
        (lambda: Family("f", ["a", "b"], True), "unknown need"),
        (lambda: Family("f", list("abcdefghijklm"), 2), "may have 12"),
        (lambda: Group("g", []), "parts is empty"),
        (lambda: Network([single("a"), Family("A", ["b"])]), "two different parts are named"),
        (lambda: Network([single("a")], marginal="normal"), "unknown marginal"),
        (lambda: Network([single("a")], deadlines=-1), "must not be negative"),
        (lambda: Network([single("a"), single("b")], deadlines={"a": 1}), "none for 'path b'"),
        (lambda: Network([single("a")], deadlines={"defualt": 1}), "Did you mean default"),
        (lambda: Network([single("a")], deadlines={"a": [1, 2], "default": [1, 2, 3]}), "equally"),
        (
            lambda: Network(
                [Family("f", "p"), Family("g", ["p", "q"])], deadlines={"f": 1, "g": 2}
            ),
            "give it its own",
        ),
        (lambda: Network([single("a")]).reliability({"a": 1.2}), "from 0 to 1"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(InputError, match=message):
        build()
