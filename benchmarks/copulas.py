"""Likelihood grids and the choice of a family, by us and by pyvinecopulib on the same samples."""

import numpy as np
import pyvinecopulib as pv

from cpsrel import copulas

POINTS = 500
# Inside the range of theta that the peer accepts.
GRIDS = {
    "clayton": np.linspace(0.1, 25, 1000),
    "gumbel": np.linspace(1.1, 25, 1000),
    "frank": np.linspace(0.1, 25, 1000),
}
# As many densities, but at too few thetas for us to interpolate between.
SPARSE_POINTS, SPARSE_STEP = 20_000, 40
# The peer takes as long for any theta, so it is timed on a sample of them.
STRIDE = 10
# By default it adds rotations, and skips the candidates that the sample's tails speak against.
PEER_SETTINGS = {
    "fitting all three": {"preselect_families": False, "allow_rotations": False},
    "with its defaults": {},
    "skipping some, without rotations": {"allow_rotations": False},
}


def contest_fields():
    """The arguments of a `Contest` for each family's grid, and for the choice."""
    for family, thetas in GRIDS.items():
        yield _grid(family, POINTS, thetas) | {"target": 50}
    for family, thetas in GRIDS.items():
        yield _grid(family, SPARSE_POINTS, thetas[::SPARSE_STEP])
    yield from (_choice(name) for name in PEER_SETTINGS)


def pairs(family, points=POINTS):
    drawn = copulas.sample(family, copulas.theta_from_tau(family, 0.5), points, seed=0)
    return np.asfortranarray(copulas.pseudo_observations(drawn))


def _grid(family, points, thetas):
    samples = pairs(family, points)
    # The peer's copulas are made outside its time.
    peers = [
        pv.Bicop(getattr(pv.BicopFamily, family), parameters=np.array([[theta]]))
        for theta in thetas[::STRIDE]
    ]
    return {
        "work": f"Copula grid, {family}, {points:,} pairs, {len(thetas):,} thetas",
        "against": "pyvinecopulib",
        "ours": lambda: copulas.loglik_grid(family, *samples.T, thetas, threads=1),
        "theirs": lambda: np.array([peer.loglik(samples) for peer in peers]),
        "stride": STRIDE,
    }


def _choice(settings):
    samples = pairs("gumbel")
    controls = pv.FitControlsBicop(
        family_set=[getattr(pv.BicopFamily, family) for family in GRIDS],
        selection_criterion="aic",
        **PEER_SETTINGS[settings],
    )
    return {
        "work": "Copula choice among three families",
        "against": f"pyvinecopulib, {settings}",
        "ours": lambda: copulas.select(*samples.T, criterion="aic"),
        "theirs": lambda: pv.Bicop.from_data(samples, controls),
        "target": 15,
        "tolerance": 1e-4,
        "answers": lambda ours, theirs: (
            np.array([ours.theta, ours.loglik]),
            np.array([theirs.parameters.item(), theirs.loglik(samples)]),
        ),
    }
