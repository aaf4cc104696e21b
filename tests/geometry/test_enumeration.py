"""The machinery under `Polytope`: cdd and its check, tracing, linear programs and size limits."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ampc_helpers.errors import SizeLimitError
from ampc_helpers.geometry import vertices
from ampc_helpers.geometry.hull import trace_vertices
from ampc_helpers.geometry.invariant import maximal_control_invariant_set
from ampc_helpers.geometry.lp import LinearProgram
from ampc_helpers.geometry.polytope import Polytope

DIAMOND = [[1, 1], [1, -1], [-1, 1], [-1, -1]]


def cube(dim):
    return Polytope.box([-1] * dim, [1] * dim)


def normal(*shape):
    return np.random.default_rng(0).normal(size=shape)


def test_cdd_is_used_where_it_is_installed(enumerator, monkeypatch):
    monkeypatch.delattr(vertices, "HalfspaceIntersection" if enumerator == "cdd" else "Hull")
    assert len(Polytope(DIAMOND, np.ones(4)).vertices) == 4


@pytest.mark.parametrize(
    "wrong",
    [
        [[1, 1, 0], [1, 0, 1], [1, -1, 0]],
        [[1, 2, 0], [1, 0, 1], [1, -1, 0], [1, 0, -1]],
        [[1, 1, 0], [0, 0, 1]],
        [],
    ],
    ids=["a vertex missing", "a vertex outside", "a ray", "nothing"],
)
def test_a_wrong_answer_from_cdd_is_not_believed(wrong, monkeypatch):
    cdd = pytest.importorskip("cdd")
    answer = cdd.matrix_from_array(wrong, rep_type=cdd.RepType.GENERATOR)
    monkeypatch.setattr(cdd, "copy_generators", lambda _: answer)
    assert Polytope(DIAMOND, np.ones(4)).volume == pytest.approx(2)


@pytest.mark.parametrize(("dim", "rank"), [(1, 1), (2, 0), (2, 1), (2, 2), (3, 2), (3, 3), (4, 4)])
def test_tracing_finds_every_vertex(dim, rank):
    points = normal(30, rank) @ normal(rank, dim) + 0.5
    found = trace_vertices(lambda direction: points[np.argmax(points @ direction)], dim)
    assert set(map(tuple, found)) == set(map(tuple, Polytope.from_vertices(points).vertices))


def test_a_set_with_too_many_vertices_to_list_can_be_projected():
    M, directions = normal(2, 20), normal(9, 2)
    shadow = M @ cube(20)
    assert len(shadow.vertices) == 40
    assert_allclose(shadow.support(directions), np.abs(directions @ M).sum(axis=1))


def test_a_linear_program_tells_its_three_outcomes_apart():
    program, up = LinearProgram(np.array([[1.0], [-1.0]]), np.array([2.0, 1.0])), np.ones(1)
    assert program.maximise(up)[0] == 2
    assert_allclose(program.multipliers, [1, 0])
    program.set_upper(0, np.inf)
    assert program.maximise(up)[0] == np.inf
    program.set_upper(0, -3)
    assert program.maximise(up)[0] == -np.inf


@pytest.mark.parametrize(
    "call",
    [
        lambda: cube(30).vertices,
        lambda: cube(30).project(range(20)),
        lambda: Polytope(normal(300, 10), np.ones(300)).vertices,
        lambda: Polytope(normal(20_001, 2), np.ones(20_001)),
        lambda: Polytope.from_vertices(normal(500, 10)),
        lambda: cube(8) + cube(8).preimage(normal(8, 8)),
        lambda: maximal_control_invariant_set(np.eye(5), np.ones(5), cube(6), cube(5)),
    ],
)
def test_a_size_past_the_limits_is_refused(call):
    with pytest.raises(SizeLimitError, match="past the limit"):
        call()
