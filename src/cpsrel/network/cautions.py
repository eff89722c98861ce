"""What a reader of an assessment should know before trusting it."""

from collections import Counter
from collections.abc import Iterable, Sequence

from cpsrel._text import listing, quoted
from cpsrel.network import structure
from cpsrel.network.model import Model

_NOTABLE_GAP = 0.05


def of(model: Model, system: Sequence[tuple[float, float, float]]) -> list[str]:
    """`system` has the model's figure and the observed limits, at each threshold."""
    marginals = list(zip(model.delays.paths, model.marginals, strict=True))
    notes = _grouped((path, own.notes) for path, own in marginals)
    if poor := [quoted(path) for path, own in marginals if own.gap > _NOTABLE_GAP]:
        worst = max(own.gap for own in model.marginals)
        notes.append(
            f"The {model.network.marginal} marginal misses the observed shares by up to "
            f"{worst:.2g}, and by over {_NOTABLE_GAP} for {listing(poor)}. "
            "The empirical one is safer."
        )
    notes += _grouped((own.family.name, own.nest.notes) for own in model.families)
    notes += _sharing(model)
    outside = [
        str(number)
        for number, (figure, lower, upper) in enumerate(system, 1)
        if not lower - 1e-9 <= figure <= upper + 1e-9
    ]
    if outside:
        notes.append(
            f"At threshold {listing(outside)}, the model's figure for the system lies outside the "
            "interval of what the samples did, so trust the samples. The model takes different "
            "families to be independent."
        )
    return notes


def _grouped(owned: Iterable[tuple[str, Sequence[str]]]) -> list[str]:
    owners: dict[str, list[str]] = {}
    for name, notes in owned:
        for note in notes:
            owners.setdefault(note, []).append(quoted(name))
    return [f"{listing(names, 4)}: {note}" for note, names in owners.items()]


def _sharing(model: Model) -> list[str]:
    notes = []
    events = {own.family.event for own in model.families}
    uses = Counter(path for paths, _ in events for path in paths)
    if crossing := [quoted(path) for path in model.delays.paths if uses[path.casefold()] > 1]:
        notes.append(f"Families that share {listing(crossing)} are still taken to be independent.")
    most = structure.MOST_CONDITIONED
    if beyond := structure.shared_families(model.network._in_order)[most:]:
        copies = listing(quoted(same[0].name) for same in beyond)
        notes.append(
            f"Only {most} families that are used in several places are counted once. These count "
            f"as independent copies: {copies}."
        )
    return notes
