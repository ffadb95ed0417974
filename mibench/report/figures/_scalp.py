"""Where channels lie, and a map of values over the scalp."""

from collections.abc import Mapping, Sequence
from typing import Any

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from mibench._errors import NotApplicableError
from mibench.analyses._glance import Glance
from mibench.data._channels import HEAD_RADIUS, place_channels
from mibench.report.figures._kind import Floats

Positions = Mapping[str, Sequence[float]]

FEWEST_ON_MAP = 4


def positions_of(glance: Glance, channels: Sequence[str]) -> Positions:
    """Where the channels lie, if enough of them have a place."""
    placed = place_channels(channels, glance.channels, glance.positions)
    require_enough(placed)
    return placed


def require_enough(positions: Positions) -> None:
    """Refuse a map of too few channels."""
    if len(positions) < FEWEST_ON_MAP:
        raise NotApplicableError(
            f"A scalp map needs {FEWEST_ON_MAP} channels with positions, and there are "
            f"{len(positions)}. Give the channels 10-05 names, or use files that hold their "
            "positions."
        )


def scalp_map(
    axes: Axes, values: Floats, positions: Positions, limit: float, centre: float = 0, **more: Any
) -> AxesImage:
    """Draw a value per channel, seen from above with the nose up. ``more`` goes to MNE."""
    info = mne.create_info(list(positions), 1.0, "eeg")
    places = {name: np.array(place) for name, place in positions.items()}
    info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"), verbose="error")
    with mne.use_log_level("error"):
        image, _ = mne.viz.plot_topomap(
            values,
            info,
            axes=axes,
            cmap="RdBu_r",
            vlim=(centre - limit, centre + limit),
            contours=0,
            res=48,
            sphere=_sphere(np.array(list(places.values()))),
            # A cap that covers part of the head says nothing of the rest.
            extrapolate="local",
            show=False,
            **more,
        )
    return image  # type: ignore[no-any-return]


def _sphere(places: Floats) -> tuple[float, ...]:
    """The sphere that fits the channels, or a usual head if they leave it open."""
    design = np.column_stack([2 * places, np.ones(len(places))])
    *centre, rest = np.linalg.lstsq(design, np.square(places).sum(axis=1))[0]
    radius = np.sqrt(max(rest + np.square(centre).sum(), 0))
    if abs(radius / HEAD_RADIUS - 1) > 0.25 or np.linalg.norm(centre) > 0.7 * HEAD_RADIUS:
        return 0.0, 0.0, 0.0, HEAD_RADIUS
    return 0.0, float(centre[1]), float(centre[2]), float(radius)
