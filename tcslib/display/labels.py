"""Find room for text on a map. Points are complex numbers, in the map's units."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.textpath import TextPath

_DIRECTIONS = 1j * np.exp(2j * np.pi * np.arange(16) / 16)  # The first, upwards, wins ties.
_FORBIDDEN = 30  # The cost of covering a point that must stay visible, against one that should.


class Space:
    """What is drawn so far: points that text should `avoid`, and those to keep `visible`."""

    def __init__(self, ax: Axes, avoid: np.ndarray, visible: np.ndarray) -> None:
        self._avoid, self._visible = avoid, visible
        self._texts = np.empty((0, 2), complex)  # The centre and the half size of each.
        room = np.array(ax.get_window_extent().size) * 72 / ax.figure.dpi
        self._point = max(np.ptp([ax.get_xlim(), ax.get_ylim()], axis=1) / room)

    def beside(self, centre: complex, radius: float, text: str, size: float) -> complex:
        """The clearest spot for `text` around a circle, the nearer the better."""
        half, way = self._half_size(text, size), _DIRECTIONS
        edge = (
            np.clip(2 * way.real, -1, 1) * half.real + 1j * np.clip(2 * way.imag, -1, 1) * half.imag
        )
        rings = np.array([1.1, 1.8, 2.6, 3.4])[:, None]
        spots = (centre + edge + radius * rings * way).ravel()
        return self.take(spots, text, size, np.repeat(3 * rings, len(way)))

    def take(
        self, spots: np.ndarray, text: str, size: float, extra_cost: np.ndarray | float = 0.0
    ) -> complex:
        """The first of the clearest `spots` for the centre of `text`, which then occupies it."""
        half = self._half_size(text, size)

        def covered(points: np.ndarray, reach: np.ndarray | complex) -> np.ndarray:
            apart = spots[:, None] - points
            return ((abs(apart.real) < reach.real) & (abs(apart.imag) < reach.imag)).sum(axis=1)

        hidden = covered(self._visible, half) + covered(self._texts[:, 0], half + self._texts[:, 1])
        spot = spots[np.argmin(covered(self._avoid, half) + _FORBIDDEN * hidden + extra_cost)]
        self._texts = np.vstack([self._texts, [spot, half]])
        return complex(spot)

    def _half_size(self, text: str, size: float) -> complex:
        corners = TextPath((0, 0), text.replace("$", "S") + "|", size).vertices
        return complex(corners[:, 0].max() / 2, 0.62 * size) * self._point
