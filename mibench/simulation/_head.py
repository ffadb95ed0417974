"""A spherical head: what a dipole under one 10-05 position gives at every other."""

from functools import cache

import mne
import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]

_RADIUS = 0.095  # metres
_ECCENTRICITY = 0.75  # of the dipoles, as a fraction of the radius: about where the cortex is


@cache
def _directions() -> dict[str, Vector]:
    """Unit vectors to the 10-05 positions, from the centre of the sphere that fits them best."""
    positions = mne.channels.make_standard_montage("colin27_1005").get_positions()["ch_pos"]
    points = np.array(list(positions.values()))
    design = np.column_stack([2 * points, np.ones(len(points))])
    points -= np.linalg.lstsq(design, (points**2).sum(axis=1))[0][:3]
    return dict(zip(positions, points / np.linalg.norm(points, axis=1)[:, None], strict=True))


@cache
def site_names() -> list[str]:
    """The positions that can hold an electrode or a source, in the order of a pattern's values."""
    return list(_directions())


def rows(names: list[str]) -> list[int]:
    """Where these positions are in a pattern."""
    return [site_names().index(name) for name in names]


def cortical_sites() -> list[str]:
    """The positions that lie over the brain, and not over the face or neck."""
    return [name for name, direction in _directions().items() if direction[2] > -0.2]


@cache
def _lead_field() -> Vector:
    """Shape (electrodes, dipoles, 3). One solution serves every montage and subject."""
    directions = np.array(list(_directions().values()))
    electrodes = dict(zip(site_names(), _RADIUS * directions, strict=True))
    with mne.use_log_level("error"):
        info = mne.create_info(site_names(), 1.0, "eeg")
        info.set_montage(mne.channels.make_dig_montage(electrodes, coord_frame="head"))
        sphere = mne.make_sphere_model((0.0, 0.0, 0.0), _RADIUS)
        dipoles = {"rr": _ECCENTRICITY * _RADIUS * directions, "nn": directions}
        space = mne.setup_volume_source_space(pos=dipoles)
        forward = mne.make_forward_solution(info, None, space, sphere, meg=False)
    return forward["sol"]["data"].reshape(len(directions), len(directions), 3)


def pattern(site: str, tilt: Vector | float = 0.0) -> Vector:
    """The scalp map, with a peak of 1, of a radial dipole whose axis is pushed by ``tilt``."""
    values = _lead_field()[:, site_names().index(site)] @ (_directions()[site] + tilt)
    return values / np.abs(values).max()


def surface_pattern(site: str) -> Vector:
    """The scalp map of a muscle. It lies outside the skull, which therefore does not blur it."""
    distances = np.linalg.norm(np.array([*_directions().values()]) - _directions()[site], axis=1)
    return 1 / (1 + (distances / 0.35) ** 2)
