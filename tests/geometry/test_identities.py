"""Set identities on random polytopes, against brute force over their generating points."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose

from ampc_helpers.geometry.polytope import Polytope

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.too_slow],
)
dims = st.shared(st.integers(1, 4), key="dim")
units = dims.flatmap(lambda dim: arrays(float, dim, elements=st.sampled_from([1, 1e-3, 1e3])))


def matrices(most_rows):
    """Small whole numbers, which make repeated, collinear and coplanar rows common."""
    shapes = st.tuples(st.integers(1, most_rows), dims)
    return arrays(float, shapes, elements=st.integers(-3, 3), fill=st.nothing())


def hull(points):
    """The hull by its rows alone, so that no operation can reuse the points."""
    polytope = Polytope.from_vertices(points)
    return Polytope(polytope.A, polytope.b)


def assert_is_hull(polytope, points, unit=1.0):
    directions = np.random.default_rng(0).normal(size=(12, points.shape[1]))
    found = Polytope(polytope.A, polytope.b).support(directions / unit)
    assert_allclose(found, (directions @ points.T).max(axis=1), atol=1e-7)


@seeded
@given(matrices(7), units)
def test_rows_and_vertices_describe_the_same_set(points, unit):
    P = hull(points * unit)
    assert_is_hull(P, points, unit)
    assert P.contains(points * unit).all()
    assert np.abs(P.vertices[:, None] / unit - points).max(axis=2).min(axis=1).max() < 1e-7
    assert_is_hull(hull(P.vertices), points, unit)


@seeded
@given(matrices(5), matrices(5), units)
def test_sums_add_support_functions_and_differences_undo_them(first, second, unit):
    total = hull(first * unit) + hull(second * unit)
    assert_is_hull(total, (first[:, None] + second).reshape(-1, len(unit)), unit)
    assert_is_hull(total - hull(second * unit), first, unit)


@seeded
@given(matrices(7), matrices(4), units)
def test_an_image_is_the_hull_of_the_mapped_points(points, M, unit):
    P = hull(points * unit)
    image = (M / unit) @ P
    assert_is_hull(image, points @ M.T)
    assert P <= image.preimage(M / unit)


@seeded
@given(matrices(7), matrices(3), units)
def test_a_subset_is_a_set_whose_points_are_all_inside(outer, inner, unit):
    P = hull(outer * unit)
    assert (hull(inner * unit / 2) <= P) == P.contains(inner * unit / 2).all()


@seeded
@given(matrices(7), units)
def test_volume_scales_with_the_determinant(points, unit):
    M = np.triu(np.ones((len(unit), len(unit)))) * unit
    assert (M @ hull(points)).volume / unit.prod() == pytest.approx(hull(points).volume)


@seeded
@given(matrices(5), st.data())
def test_an_intersection_has_the_vertices_found_by_brute_force(rows, data):
    dim = rows.shape[1]
    bounds = data.draw(arrays(float, len(rows), elements=st.integers(-2, 3)))
    P = Polytope(rows, bounds) & Polytope.box([-2] * dim, [2] * dim)
    bases = np.array(list(combinations(range(len(P.b)), dim)))
    bases = bases[np.abs(np.linalg.det(P.A[bases])) > 0.5]
    corners = np.linalg.solve(P.A[bases], P.b[bases, None])[..., 0]
    corners = corners[(corners @ P.A.T <= P.b + 1e-9).all(axis=1)]
    assert P.is_empty == (not len(corners))
    assert len(P.vertices) == len(np.unique(corners.round(7) + 0.0, axis=0))
    if len(corners):
        assert_is_hull(P.minimal(), corners)
        assert_is_hull(hull(P.vertices), corners)


@pytest.mark.usefixtures("enumerator")
@pytest.mark.parametrize("gap", [1e-4, 1e-7, 1e-9, 2e-10, 1e-13])
@pytest.mark.parametrize("fault", ["sliver", "twin points", "nudged grid"])
def test_nearly_degenerate_sets(fault, gap):
    rng = np.random.default_rng(1)
    for dim in (2, 3, 3, 3, 4):
        points, nudge = rng.normal(size=(7, dim)), gap * rng.normal(size=(7, dim))
        if fault == "sliver":
            points[:, 0] *= gap
            points = points @ np.linalg.qr(rng.normal(size=(dim, dim)))[0]
        elif fault == "twin points":
            points = np.vstack([points, points + nudge])
        else:
            points = np.vstack([points.round() + nudge, np.eye(dim)])
        P, directions = hull(points), rng.normal(size=(12, dim))
        expected = (directions @ points.T).max(axis=1)
        assert_allclose(P.support(directions), expected, atol=1e-6)
        assert_allclose(P.minimal().support(directions), expected, atol=1e-6)
        assert_allclose((directions @ P.vertices.T).max(axis=1), expected, atol=1e-6)
        assert P.contains(points).all()
