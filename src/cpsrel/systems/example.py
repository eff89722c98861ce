"""The bundled examples."""

from typing import Any

from cpsrel import _checks as checks
from cpsrel._bundled import LIFETIMES, SYSTEMS


def load_example(name: str) -> Any:
    """What `read_system` gives for an example such as "plant", or `read_lifetimes` for "pumps"."""
    # Imported late, so that lifetimes wait for neither Numba nor a decision diagram.
    lifetimes, systems = LIFETIMES.by_name(), SYSTEMS.by_name()
    name = checks.choice("example", name, [*systems, *lifetimes])
    if name in lifetimes:
        from cpsrel.systems.life.example import labelled
        from cpsrel.systems.life.reading.files import read_lifetimes

        return labelled(read_lifetimes(lifetimes[name]))
    from cpsrel.systems.reading.files import read_system

    return read_system(systems[name])
