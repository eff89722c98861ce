"""What a reader of an assessment should know before trusting it."""

from collections import Counter
from collections.abc import Iterable, Sequence

from cpsrel._text import attributed, listing, quoted
from cpsrel.network import structure
from cpsrel.network.levels import Level
from cpsrel.network.model import Model

_NOTABLE_DISTANCE = 0.05


def notes_on(model: Model, levels: Sequence[Level]) -> list[str]:
    marginals = list(zip(model.delays.paths, model.marginals, strict=True))
    notes = _grouped((path, own.notes) for path, own in marginals)
    if poor := [quoted(path) for path, own in marginals if own.distance > _NOTABLE_DISTANCE]:
        worst = max(own.distance for own in model.marginals)
        notes.append(
            f"The {model.network.marginal} marginal misses the observed shares by up to "
            f"{worst:.2g}, and by over {_NOTABLE_DISTANCE} for {listing(poor)}. "
            "The empirical one is safer."
        )
    notes += _grouped((own.family.name, own.notes) for own in model.families)
    return _contradictions(model, levels) + notes + _sharing(model)


def _contradictions(model: Model, levels: Sequence[Level]) -> list[str]:
    notes = []
    if misfits := dict.fromkeys(quoted(name) for level in levels for name in level.misfits):
        where = listing(str(number) for number, own in enumerate(levels, 1) if own.misfits)
        notes.append(
            f"At threshold {where}, the samples contradict the model of {listing(misfits, 6)}: the "
            "copula or a marginal fits poorly there."
        )
    if missed := {number: own for number, own in enumerate(levels, 1) if own.contradicted}:
        joint = len(model.families) > 1 and not all(own.misfits for own in missed.values())
        cause = " Different families may fail together, which the model leaves out." * joint
        notes.append(
            f"At threshold {listing(map(str, missed))}, the model's figure for the system lies "
            f"outside the interval of what the samples did, so trust the samples.{cause}"
        )
    return notes


def _grouped(owned: Iterable[tuple[str, Sequence[str]]]) -> list[str]:
    return attributed(((quoted(name), notes) for name, notes in owned), 4)


def _sharing(model: Model) -> list[str]:
    notes = []
    events = {own.family._event for own in model.families}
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
