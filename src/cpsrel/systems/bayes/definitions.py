"""Makes nodes from tables of keys, which are the same in Python and in TOML."""

from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from cpsrel import _checks as checks
from cpsrel._text import listing
from cpsrel.errors import InputError
from cpsrel.systems.bayes.graph import Node, require_few_nodes, require_no_cycle
from cpsrel.systems.bayes.names import Names, as_mapping
from cpsrel.systems.bayes.rows import Ledger, Rows, in_order
from cpsrel.tables.settings import Settings, table, within

Built = tuple[tuple[Node, ...], tuple[str, ...]]
"""A model's nodes and its notes."""
Place = Callable[[str], str]
"""Says where a node is defined, given its name."""

_ROW_KEYS = ["states", "probabilities", "given", "default"]


def network_nodes(definitions: Any, place: Place) -> Built:
    bodies = list(_keyed("nodes", definitions).values())
    names, ledger = Names("node", definitions), Ledger()
    states, parents = [], []
    for index, name in enumerate(names.all):
        with within(place(name)):
            body = bodies[index] = _body(bodies[index], ["parents", *_ROW_KEYS])
            states.append(_states(body))
            parents.append(tuple(map(names.find, _parents(body))))
    require_no_cycle(names.all, parents, lambda index: place(names.all[index]))

    nodes = []
    for name, body, own, above in zip(names.all, bodies, states, parents, strict=True):
        with within(place(name)):
            rows = Rows(name, own, [(names.all[i], states[i]) for i in above], ledger)
            _fill(rows, body)
            nodes.append(Node(name, own, above, rows.table()))
    return tuple(nodes), ledger.notes


def naive_nodes(target: Any, prior: Any, features: Any, place: Place) -> Built:
    """The target, and then its children."""
    bodies = _keyed("features", features).values()
    names, ledger = Names("name", [target, *features]).all, Ledger()
    classes = Names("class", _keyed("prior", prior))
    nodes = [root(names[0], classes, prior, ledger)]
    for name, body in zip(names[1:], bodies, strict=True):
        with within(place(name)):
            body = _body(_spelt_out(as_mapping(body), classes), _ROW_KEYS)
            rows = Rows(name, _states(body), [(names[0], classes)], ledger)
            _fill(rows, body)
            nodes.append(Node(name, rows.states, (0,), rows.table()))
    return tuple(nodes), ledger.notes


def root(name: str, classes: Names, prior: Any, ledger: Ledger) -> Node:
    with within("prior"):
        rows = Rows(name, classes, [], ledger)
        rows.add((), _keyed("it", prior))
        return Node(name, classes, (), rows.table())


def _spelt_out(body: Any, classes: Names) -> Any:
    """A number for each class is short for the chance of "yes" in a feature of yes and no."""
    if not isinstance(body, Mapping) or not any(isinstance(v, Real) for v in body.values()):
        return body
    if any(key in body and key not in classes.all for key in _ROW_KEYS):
        return body
    rows = [[chance, 1 - chance] for chance in in_order(body, classes)]
    return {"states": ["yes", "no"], "probabilities": rows}


def _keyed(what: str, value: Any) -> Mapping[Any, Any]:
    keyed = as_mapping(value)
    if not isinstance(keyed, Mapping) or not keyed:
        raise InputError(f"{what} must be a table with at least one name, not {value!r:.60}")
    require_few_nodes(len(keyed))
    return keyed


def _body(body: Any, keys: list[str]) -> Settings:
    return table(dict(body) if isinstance(body, Mapping) else body, keys)


def _listed(key: str, value: Any) -> list[Any]:
    if not isinstance(value, list | tuple | range) and np.ndim(value) != 1:
        raise InputError(f"{key} must be a list of names, not {value!r:.60}")
    return list(value)


def _parents(body: Settings) -> list[Any]:
    parents = body.get("parents", [])
    return [parents] if isinstance(parents, str) else _listed("parents", parents)


def _states(body: Settings) -> Names:
    if "states" in body:
        if not (states := _listed("states", body["states"])):
            raise InputError("states must name at least one state")
        return Names("state", states)
    parents = _parents(body)
    row = as_mapping(body.get("given" if parents else "probabilities"))
    depth = len(parents)
    while depth > 0 and isinstance(row, Mapping) and row:
        key, inner = next(iter(row.items()))
        row, depth = as_mapping(inner), depth - (len(key) if isinstance(key, tuple) else 1)
    if isinstance(row, Mapping) and row:
        return Names("state", row)
    raise InputError("the key 'states' is missing")


def _fill(rows: Rows, body: Settings) -> None:
    conditional = body.keys() & {"given", "default"}
    if not rows.parents:
        if conditional:
            raise InputError(
                f"{max(conditional)} needs parents; a node without any has probabilities"
            )
        rows.add((), table(body, required=["probabilities"])["probabilities"])
    elif "probabilities" in body:
        if conditional:
            raise InputError(f"give either probabilities or {max(conditional)}, not both")
        _fill_from_array(rows, body["probabilities"])
    else:
        if "default" in body:
            rows.add_default(body["default"])
        given = body.get("given", {}) if conditional else table(body, required=["given"])
        if not isinstance(given, Mapping):
            raise InputError(f"given must be rows by name, as in {_example(rows)}")
        _fill_by_name(rows, (), given)


def _fill_from_array(rows: Rows, values: Any) -> None:
    # A DataFrame's labels would be passed over.
    plain = isinstance(values, list | tuple | np.ndarray)
    array = checks.as_floats("probabilities", values) if plain else None
    if array is None or array.shape != rows.shape:
        raise InputError(
            f"with parents, give rows by name, as in {_example(rows)}; or give probabilities as an "
            f"array of shape {rows.shape}"
        )
    rows.add_all(array)


def _fill_by_name(rows: Rows, outer: tuple[Any, ...], given: Mapping[Any, Any]) -> None:
    for key, value in given.items():
        states = (*outer, *key) if isinstance(key, tuple) else (*outer, key)
        if len(states) >= len(rows.parents):
            rows.add(states, value)
        elif isinstance(value, Mapping):
            _fill_by_name(rows, states, value)
        else:
            raise InputError(
                f"the row for ({listing(map(str, states))}) must name one state for each parent "
                f"({listing(name for name, _ in rows.parents)}), as in {_example(rows)}"
            )


def _example(rows: Rows) -> str:
    return f"given.{'.'.join(states.all[0] for _, states in rows.parents)} = [...]"
