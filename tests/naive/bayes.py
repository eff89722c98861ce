"""Slow, obvious inference. A network is name -> (parents, table), with states by number."""

import itertools
import math
import re

import mpmath
import numpy as np


def joint(network):
    """Every assignment of states, with its probability."""
    for states in itertools.product(*(range(t.shape[-1]) for _, t in network.values())):
        world = dict(zip(network, states, strict=True))
        yield (
            world,
            math.prod(
                table[tuple(world[other] for other in (*parents, name))]
                for name, (parents, table) in network.items()
            ),
        )


def by_enumeration(network, evidence):
    """The probability of the evidence, and each node's posterior unless that is zero."""
    sums = {name: np.zeros(table.shape[-1]) for name, (_, table) in network.items()}
    total = 0.0
    for world, chance in joint(network):
        if evidence.items() <= world.items():
            total += chance
            for name, state in world.items():
                sums[name][state] += chance
    return total, {name: own / total for name, own in sums.items() if total}


def by_elimination(network, evidence, query):
    """The log probability of the evidence, and one posterior, in numbers that cannot underflow."""
    sizes = {name: table.shape[-1] for name, (_, table) in network.items()}
    options = {n: [evidence[n]] if n in evidence else range(size) for n, size in sizes.items()}

    def cases(scope):
        return itertools.product(*(options[name] for name in scope))

    def product(factors, world):
        return mpmath.fprod(values[tuple(world[n] for n in scope)] for scope, values in factors)

    factors = [
        ((*parents, name), {case: mpmath.mpf(table[case]) for case in cases((*parents, name))})
        for name, (parents, table) in network.items()
    ]
    left = [name for name in network if name != query]
    while left:
        around = {name: set() for name in network}
        for scope, _ in factors:
            for name in scope:
                around[name].update(scope)
        name = min(left, key=lambda n: math.prod(len(options[other]) for other in around[n]))
        left.remove(name)
        touching = [factor for factor in factors if name in factor[0]]
        scope = tuple(sorted(around[name] - {name}))
        values = {
            case: mpmath.fsum(
                product(touching, dict(zip(scope, case, strict=True)) | {name: state})
                for state in options[name]
            )
            for case in cases(scope)
        }
        factors = [factor for factor in factors if name not in factor[0]] + [(scope, values)]
    weights = [
        product(factors, {query: state}) if state in options[query] else 0
        for state in range(sizes[query])
    ]
    total = mpmath.fsum(weights)
    return float(mpmath.log(total)), [float(weight / total) for weight in weights]


def read_plain_bif(text):
    """Each node's states, and the network, from a file laid out as bnlearn writes it."""
    found = re.findall(r"variable (\S+) {\s+type discrete \[ \d+ \] { (.*?) }", text)
    states = {name: listed.split(", ") for name, listed in found}
    network = {}
    for family, body in re.findall(r"probability \( (.*?) \) {(.*?)}", text, re.S):
        name, *parents = re.split(r" \| |, ", family)
        table = np.zeros([len(states[other]) for other in (*parents, name)])
        for key, numbers in re.findall(r"(?:table|\((.*?)\)) (.*?);", body):
            index = tuple(
                states[p].index(s) for p, s in zip(parents, key.split(", "), strict=False)
            )
            table[index] = [float(number) for number in numbers.split(", ")]
        network[name] = parents, table / table.sum(axis=-1, keepdims=True)
    return states, network


def random_network(rng, count, zeros=0.0, fewest_states=1):
    """Declared in no particular order."""
    sizes = rng.integers(fewest_states, 4, count)
    network = {}
    for index in rng.permutation(count):
        parents = rng.permutation(index)[: rng.integers(4)]
        table = rng.random((*sizes[parents], sizes[index]))
        table[(rng.random(table.shape) < zeros) & (table < table.max(axis=-1, keepdims=True))] = 0
        network[f"x{index}"] = [f"x{p}" for p in parents], table / table.sum(-1, keepdims=True)
    return network


def definitions(network):
    """As `BayesianNetwork` takes them."""
    return {
        name: {"states": range(table.shape[-1]), "parents": parents, "probabilities": table}
        for name, (parents, table) in network.items()
    }
