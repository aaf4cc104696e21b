"""Draw a polytope on Matplotlib axes. Loaded only when something is drawn."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Polygon

if TYPE_CHECKING:
    from .polytope import Polytope


def draw(polytope: "Polytope", ax: Axes | None, style: dict[str, Any]) -> Polygon:
    """Add a 1-D or 2-D set to ``ax`` as one patch; see `Polytope.plot`."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.gca()
    bounded = polytope.is_bounded
    if not bounded:
        view = np.sort([ax.get_xlim(), ax.get_ylim()][: polytope.dim])
        polytope = polytope & polytope.box(view[:, 0], view[:, 1])
    corners = polytope.vertices

    style = {"alpha": 0.35 if style.get("fill", True) else 1.0, **style}
    if not {"color", "facecolor", "fc", "edgecolor", "ec"} & style.keys():
        style["color"] = f"C{len(ax.patches)}"
    if len(corners) <= polytope.dim:
        # A point or a segment has no area, so it shows only through a thick, rounded edge.
        style = {key: value for key, value in style.items() if key not in ("lw", "linewidth")}
        style |= {"linewidth": 3, "capstyle": "round", "joinstyle": "round"}
        style.setdefault("color", style.pop("facecolor", None))
    if polytope.dim == 1 and len(corners):
        low, high = corners.min(), corners.max()
        band = [[low, 0], [high, 0], [high, 1], [low, 1]]
        patch = Polygon(band, transform=ax.get_xaxis_transform(), **style)
    else:
        patch = Polygon(corners.reshape(-1, 2), **style)
    if bounded and len(corners):
        ax.add_patch(patch)
        ax.autoscale(None)
    else:
        ax.add_artist(patch)  # listed in the legend, but the view stays as it is
    return patch
