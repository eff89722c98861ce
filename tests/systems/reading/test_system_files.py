import io
import math
from dataclasses import replace

import pytest

import cpsrel
from cpsrel import InputError, read_fault_tree
from cpsrel.network import assess, load_example
from cpsrel.systems import (
    BayesianNetwork,
    BlockDiagram,
    FaultTree,
    MarkovChain,
    NaiveBayes,
    read_system,
)
from tests.conftest import ROOT

EXAMPLES = ROOT / "data" / "systems"
CHAIN = "[chains.c]\ndegradation = [0.01, 0.02, 0.04]\nrecovery = [0.1, 0.05, 0.5]\n"
NODES = """
[nodes.storm]
probabilities = { yes = 0.1, no = 0.9 }
[nodes.grid]
parents = "storm"
given = { yes = { up = 0.5, down = 0.5 }, no = { up = 1, down = 0 } }
[nodes.radio]
parents = "storm"
given = { yes = { up = 0.2, down = 0.8 }, no = { up = 0.9, down = 0.1 } }
"""


def read(text, **options):
    return read_system(io.StringIO(text), **options)


def one(component, before=""):
    return f"{before}\n[components]\na = {{ {component} }}\n"


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("cooling.toml", BlockDiagram),
        ("interlock.toml", FaultTree),
        ("braking.xml", FaultTree),
        ("four_state.toml", MarkovChain),
        ("intrusion.bif", BayesianNetwork),
        ("diagnosis.toml", BayesianNetwork),
        ("symptoms.toml", NaiveBayes),
    ],
)
def test_content_decides_the_format(name, kind, write):
    content = (EXAMPLES / name).read_text()
    assert type(read_system(write(content.encode("utf-16"), "SAVED.TXT"))) is kind


def test_the_interlock_counts_its_supply_once():
    two_switches = 0.01 * 0.01 + 2 * 0.01 * 0.02 - 2 * 0.01 * 0.01 * 0.02
    expected = 1 - (1 - two_switches) * (1 - 2e-4) * (1 - 3e-3**2)
    assert read_fault_tree(EXAMPLES / "interlock.toml").probability() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("evidence", "tampered"), [({}, 0.005), ({"alarm": "raised"}, 0.004 / (0.004 + 0.00995))]
)
def test_the_plant_is_the_product_of_its_parts(evidence, tampered):
    software = cpsrel.fit(cpsrel.load_dataset("httpd"), "GO", method="ml").reliability(100 / 730.5)
    pump = cpsrel.fit_lifetime(cpsrel.systems.load_example("pumps")).unreliability(100)
    described, delays = load_example()
    network = assess(replace(described, deadlines=[30]), delays).system["reliability"].item()
    expected = software * 0.94247641 * network * (1 - tampered) * (1 - pump**2)
    plant = read_system(EXAMPLES / "plant.toml", evidence=evidence)
    assert plant.reliability(100) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    ("component", "expected"),
    [
        ("reliability = 0.7", 0.7),
        ("probability = 0.7", 0.3),
        ("rate = 0.01", math.exp(-0.48)),
        ('mttf = 2, unit = "days"', math.exp(-1)),
        ("weibull = { scale = 96, shape = 2 }", math.exp(-0.25)),
        (f"lognormal = {{ mu = {math.log(48)}, sigma = 2 }}", 0.5),
        ("mttf = 2000, mttr = 24", (2000 + 24 * math.exp(-48 / 2000 - 2)) / 2024),
    ],
)
def test_each_kind_of_component_at_48_hours(component, expected):
    assert read(one(component, 'unit = "h"')).reliability(48) == pytest.approx(expected)


def test_a_chain_keeps_its_own_unit_and_can_be_copied():
    text = f'unit = "minute"\n{CHAIN}unit = "hour"\n[blocks.b]\nparallel = ["x", "y"]\n'
    text += '[components]\nx = { chain = "c", measure = "reliability" }\n'
    text += 'y = { chain = "c", measure = "availability" }'
    assert read(text).probability(6000) == pytest.approx(0.05752359 * 0.00270754, rel=1e-5)
    assert read(text, top="c").mttf == pytest.approx(1362.5)


def test_blocks_and_gates_mix():
    text = '[gates.top]\nand = ["pair", { not = "a" }]\n[blocks.pair]\nseries = ["a", "b"]\n'
    text += "[events]\na.probability = 0.1\nb.probability = 0.2"
    assert read(text).probability() == pytest.approx(0.9 * 0.2)


def test_dependent_nodes_need_evidence_on_their_common_cause():
    text = '[blocks.b]\nparallel = ["g", "r"]\n[components]\n'
    text += 'g = { node = "grid", failed = "down" }\nr = { node = "radio", failed = "down" }'
    with pytest.raises(InputError, match="depend on each other"):
        read(text + NODES)
    assert read(text + NODES, evidence={"storm": "yes"}).probability() == pytest.approx(0.4)


def test_subsystems_that_share_names_are_noted():
    inner = f"fault_tree = {{ file = '{EXAMPLES / 'braking.xml'}', top = "
    text = '[gates.top]\nand = ["a", "b"]\n[events]\n'
    text += f'a.{inner}"service-brake" }}\nb.{inner}"emergency-brake" }}'
    assert "taken for separate units: encoder-1, encoder-2" in read(text).notes[-1]


def test_a_growth_model_without_an_optimum_says_so(write):
    write("week,failures\n1,2\n2,1\n3,4\n4,3\n5,7\n6,6\n7,11\n", "rising.csv")
    system = read_system(
        write(one('growth = { file = "rising.csv", model = "GO" }', 'unit = "week"'), "s.toml")
    )
    assert any("No finite optimum" in note for note in system.notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty|describes nothing"),
        ("[component.a]\nrate = 1", "Did you mean components"),
        (one("probability = 1.5"), r"\[components.a\]: probability must lie from 0 to 1"),
        (one("probability = true"), "must lie from 0 to 1"),
        (one("rate = -1"), r"\[components.a\]: rate"),
        (one("rate = 1, mttf = 2"), "exactly one of the keys rate, mttf"),
        (one("probability = 0.1, mttr = 2"), "mttr does not go with probability"),
        (one("weibull = { scale = 1 }"), "'shape' is missing"),
        (one('rate = 1, unit = "day"'), "give the system's unit"),
        (one('life = "absent.csv"'), r"\[components.a\]: life: .*absent.csv"),
        (one('node = "x", failed = "y"'), r"no \[nodes.NAME\]"),
        ("[components]\na = 0.9", "say what the value is"),
        (one("rate = 1") + "time = 5", r"time must come before the first \[section\]"),
        (one("rate = 1", "time = -5"), "time must not be negative"),
        (one("rate = 1") + '[blocks.x]\nseries = ["a", "b"]', "in 'x': unknown name 'b'"),
        ('[gates]\nx.or = ["y"]\ny.or = ["x"]', "cycle: x -> y -> x"),
        (one("rate = 1") + '[blocks.x]\nor = ["a"]', r"or belongs in \[gates.NAME\]"),
        (one("rate = 1") + '[blocks.x]\nneed = 2\nof = ["a"]', "from 1 to 1"),
        (one("rate = 1") + '[gates]\nx.or = ["a"]\ny.or = ["a"]', "2 parts feed no other: x, y"),
        (one("rate = 1") + '[evidence]\nb = "failed"', "evidence: unknown name 'b'"),
        ("[nodes.n]\nprobabilities = { a = 0.5, b = 0.6 }", r"nodes.n.*1\.1"),
        ("[gates.g]\nor = [" + "{ or = [" * 60 + '"a"' + "] }" * 60 + "]", "nest more than"),
    ],
)
def test_faults_are_named_with_their_place(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_read_fault_tree_refuses_other_models():
    with pytest.raises(InputError, match="holds a MarkovChain; open it with read_system"):
        read_fault_tree(io.StringIO(CHAIN))
