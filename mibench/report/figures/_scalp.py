"""Where channels lie, and a map of values over the scalp."""

from collections.abc import Mapping, Sequence

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from mibench._errors import NotApplicableError
from mibench.analyses._glance import Glance
from mibench.data._channels import make_info, positions_in
from mibench.report.figures._kind import Floats

Positions = Mapping[str, Sequence[float]]

_FEWEST = 4
_HEAD_RADIUS = 0.095  # metres


def positions_of(glance: Glance, channels: Sequence[str]) -> Positions:
    """The file's own positions, or the standard ones if they place more channels.

    The two are never mixed, as they may differ in frame and size.
    """
    standard = positions_in(make_info(channels, 1.0, among=glance.channels))
    own = {name: np.array(glance.positions[name]) for name in channels if name in glance.positions}
    placed = standard
    if own and len(own) >= len(standard):
        radius = np.median(np.linalg.norm(list(own.values()), axis=1))
        scale = 1.0 if 0.5 < radius / _HEAD_RADIUS < 2 else _HEAD_RADIUS / radius  # not in metres
        placed = {name: (place * scale).tolist() for name, place in own.items()}
    require_enough(placed)
    return placed


def require_enough(positions: Positions) -> None:
    """Refuse a map of too few channels."""
    if len(positions) < _FEWEST:
        raise NotApplicableError(
            f"A scalp map needs {_FEWEST} channels with positions, and there are {len(positions)}. "
            "Give the channels 10-05 names, or use files that hold their positions."
        )


def scalp_map(axes: Axes, values: Floats, positions: Positions, limit: float) -> AxesImage:
    """Draw a value per channel, seen from above with the nose up."""
    info = mne.create_info(list(positions), 1.0, "eeg")
    places = {name: np.array(place) for name, place in positions.items()}
    info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"), verbose="error")
    with mne.use_log_level("error"):
        image, _ = mne.viz.plot_topomap(
            values,
            info,
            axes=axes,
            cmap="RdBu_r",
            vlim=(-limit, limit),
            contours=0,
            res=48,
            sphere=_sphere(np.array(list(places.values()))),
            # A cap that covers part of the head says nothing of the rest.
            extrapolate="local",
            show=False,
        )
    return image  # type: ignore[no-any-return]


def _sphere(places: Floats) -> tuple[float, ...]:
    """The sphere that fits the channels, or a usual head if they leave it open."""
    design = np.column_stack([2 * places, np.ones(len(places))])
    *centre, rest = np.linalg.lstsq(design, np.square(places).sum(axis=1))[0]
    radius = np.sqrt(max(rest + np.square(centre).sum(), 0))
    if abs(radius / _HEAD_RADIUS - 1) > 0.25 or np.linalg.norm(centre) > 0.7 * _HEAD_RADIUS:
        return 0.0, 0.0, 0.0, _HEAD_RADIUS
    return 0.0, float(centre[1]), float(centre[2]), float(radius)
