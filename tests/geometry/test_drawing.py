"""Plots are judged by their pixels: a patch can exist and still show nothing."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ampc_helpers.geometry.polytope import Polytope

pytestmark = pytest.mark.filterwarnings("error")

POINT = Polytope.from_vertices([[1, 2]])
SEGMENT = Polytope.from_vertices([[0, 0], [2, 1]])


@pytest.fixture
def ax():
    axes = Figure(figsize=(2, 2)).subplots()
    axes.set(xlim=(-4, 4), ylim=(-4, 4))
    axes.set_axis_off()
    return axes


def pixels(ax):
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[::-1, :, :3]


def colour_at(ax, point):
    column, row = ax.transData.transform(point).astype(int)
    return pixels(ax)[row, column]


@pytest.mark.parametrize(
    ("polytope", "inside", "outside"),
    [
        (Polytope.box([-0.5], [1]), (0, 3), (2, 3)),
        (Polytope.box([1], [1]), (1, -3), (2, 0)),
        (Polytope([[1]], [1]), (-3.9, 0), (2, 0)),
        (POINT, (1, 2), (1.5, 2)),
        (SEGMENT, (1, 0.5), (1, 1)),
        (Polytope([[1, 1]], [1]), (-3.9, 3.9), (1, 1)),
        (Polytope([[1, -1], [-1, 1]], [0, 0]), (3, 3), (3, 2)),
        (Polytope.box([0, 1, 2], [1, 2, 3]), (0.5, 1.5), (0.5, 2.5)),
    ],
    ids=["interval", "number", "ray", "point", "segment", "half-plane", "line", "3-D"],
)
def test_a_set_shows_where_it_is(ax, polytope, inside, outside):
    polytope.plot(ax)
    assert colour_at(ax, inside).min() < 230
    assert colour_at(ax, outside).min() == 255
    assert ax.get_xlim() == ax.get_ylim() == (-4, 4)


def test_axes_choose_the_shadow(ax):
    patch = Polytope.box([0, 1, 2], [1, 2, 3]).plot(ax, axes=(2, 0))
    assert patch.get_path().get_extents().bounds == (2, 0, 1, 1)
    with pytest.raises(ValueError, match="one or two axes"):
        POINT.plot(ax, axes=(0, 1, 2))


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_an_empty_set_draws_nothing_but_keeps_its_label(ax, dim):
    Polytope.box([1] * dim, [0] * dim).plot(ax, label="nothing")
    assert pixels(ax).min() == 255
    assert ax.get_legend_handles_labels()[1] == ["nothing"]


@pytest.mark.parametrize("polytope", [POINT, SEGMENT])
@pytest.mark.parametrize(
    "style", [{"color": "red"}, {"fc": "red"}, {"ec": "red", "facecolor": "none", "lw": 0.1}]
)
def test_a_flat_set_keeps_its_colour(ax, polytope, style):
    polytope.plot(ax, **style)
    image = pixels(ax).astype(int)
    assert (image[..., 0] - image[..., 2] > 60).sum() > 10


def test_the_view_moves_to_a_point():
    ax = Figure().subplots()
    (POINT + np.array([50, 70])).plot(ax)
    assert np.mean([ax.get_xlim(), ax.get_ylim()], axis=1) == pytest.approx([51, 72])
