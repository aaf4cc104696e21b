import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm, solve_discrete_are

from ampc_helpers.errors import ConvergenceError, SizeLimitError
from ampc_helpers.geometry.invariant import (
    invariant_set_iterates,
    maximal_control_invariant_set,
    maximal_invariant_set,
    minimal_invariant_set,
    minimal_invariant_support,
)
from ampc_helpers.geometry.polytope import Polytope

CART_A, CART_B = np.array([[1, 0.5], [0, 1]]), np.array([[0.125], [0.5]])


def box(*radii):
    return Polytope.box(-np.array(radii), radii)


def spiral(radius, angle):
    return radius * np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


def lqr(A, B, Q, R):
    S = solve_discrete_are(A, B, Q, R)
    return -np.linalg.solve(R + B.T @ S @ B, B.T @ S @ A)


def successors(A, points, D):
    return ((points @ np.transpose(A))[:, None] + D.vertices).reshape(-1, D.dim)


@pytest.mark.parametrize(
    ("A", "limits", "D", "expected"),
    [
        ([[-0.5]], Polytope.box([-1], [3]), box(0.1), [[-1], [1.8]]),
        ([[0.5]], box(1), box(0.5), [[-1], [1]]),
        ([[0.5]], box(1), box(0.5001), [[np.inf], [-np.inf]]),
        ([[3]], box(1), box(0.1), [[np.inf], [-np.inf]]),
        ([[0.5]], box(-1), box(0), [[np.inf], [-np.inf]]),
        ([[0.5]], box(np.inf), box(1), [[-np.inf], [np.inf]]),
        ([[0, 1], [0, 0]], box(1, 1), box(0.5, 0.5), [[-1, -0.5], [1, 0.5]]),
        ([[0, 1], [0, 0]], box(1, np.inf), box(0, 0), [[-1, -1], [1, 1]]),
        (spiral(1, np.pi / 2), box(1, 2), box(0, 0), [[-1, -1], [1, 1]]),
    ],
)
def test_maximal_sets_in_closed_form(A, limits, D, expected):
    assert_allclose(maximal_invariant_set(A, limits, D).bounds, expected)


@pytest.mark.usefixtures("enumerator")
@pytest.mark.parametrize("seed", range(6))
def test_the_maximal_set_is_invariant_and_cannot_grow(seed):
    rng, dim = np.random.default_rng(seed), 2 + seed % 2
    A = rng.normal(size=(dim, dim))
    A *= 0.85 / np.abs(np.linalg.eigvals(A)).max()
    limits, D = box(*[1] * dim), Polytope.from_vertices(0.003 * rng.normal(size=(4, dim)))
    largest = maximal_invariant_set(A, limits, D)
    assert largest <= limits
    assert largest.contains(successors(A, largest.vertices, D)).all()

    outside = 1.001 * largest.vertices
    escapes, rows, room = np.zeros(len(outside), dtype=bool), limits.A, limits.b
    for _ in range(100):
        escapes |= (outside @ rows.T > room).any(axis=1)
        rows, room = rows @ A, room - (rows @ D.vertices.T).max(axis=1)
    assert escapes.all()


def test_the_iterates_shrink_from_the_constraints_to_the_maximal_set():
    arguments = spiral(0.95, 0.3), box(1, 2), box(0.01, 0.01)
    volumes = [iterate.volume for iterate in invariant_set_iterates(*arguments)]
    assert volumes[0] == 8
    assert (np.diff(volumes) < 0).all()
    assert volumes[-1] == maximal_invariant_set(*arguments).volume


@pytest.mark.parametrize("unit", [[1e-3, 1e3], [1e3, 1e3], [1e-8, 1e-8]])
def test_units_change_no_invariant_set(unit):
    def volumes(T):
        A, D = T @ spiral(0.8, 0.5) @ np.linalg.inv(T), T @ box(0.05, 0.02)
        cart = T @ CART_A @ np.linalg.inv(T), T @ CART_B, box(*np.diag(T) * [10, 3], 1.5)
        sets = (
            maximal_invariant_set(A, T @ box(1, 2), D),
            minimal_invariant_set(A, D),
            maximal_control_invariant_set(*cart, D),
        )
        return [result.volume / np.linalg.det(T) for result in sets]

    assert_allclose(volumes(np.diag(unit)), volumes(np.eye(2)), rtol=1e-6)


def test_a_chain_of_five_masses():
    flow = np.zeros((12, 12))
    flow[:5, 5:10], flow[5:10, :5] = np.eye(5), np.eye(5, k=1) + np.eye(5, k=-1) - 2 * np.eye(5)
    flow[5, 10] = flow[9, 11] = 1
    A, B = np.hsplit(expm(0.5 * flow)[:10], [10])
    K, D = lqr(A, B, np.eye(10), np.eye(2)), box(*[0.002] * 10)
    largest = maximal_invariant_set(A + B @ K, box(*[4] * 10) & box(1, 1).preimage(K), D)
    assert largest.contains(np.zeros(10))
    assert (A + B @ K) @ largest <= largest - D


@pytest.mark.parametrize(
    "call",
    [
        lambda: maximal_invariant_set(spiral(0.99, 0.1), box(1, 1), box(0, 0), max_iterations=2),
        lambda: list(invariant_set_iterates([[1]], box(1), box(1e-6), max_iterations=50)),
        lambda: maximal_invariant_set([[3]], box(1), box(0)),
        lambda: maximal_invariant_set(spiral(2, 1), box(1, 1), box(0, 0)),
        lambda: minimal_invariant_set([[0.9999]], box(1)),
        lambda: minimal_invariant_support([[1 - 1e-9]], box(1), [[1]]),
        lambda: maximal_control_invariant_set([[2]], [[1]], box(5, 1), box(0), max_iterations=3),
        # The input is a hair too weak, so the set creeps towards nothing.
        lambda: maximal_control_invariant_set(
            [[1]], [[1]], box(5, 1), box(1.000001), max_iterations=30
        ),
    ],
)
def test_an_iteration_that_has_not_converged_returns_no_set(call):
    with pytest.raises(ConvergenceError):
        call()


def test_minimal_sets_in_closed_form():
    assert_allclose(minimal_invariant_set([[0.5]], Polytope.box([1], [2])).bounds, [[2], [4]])
    assert_allclose(minimal_invariant_set([[0.5]], Polytope.box([1], [1])).vertices, [[2]])
    assert_allclose(minimal_invariant_set([[0, 1], [0, 0]], box(1, 1)).bounds, [[-2, -1], [2, 1]])
    assert_allclose(minimal_invariant_support([[-0.99]], box(1), [[1], [-2]]), [100, 200])


@pytest.mark.parametrize(
    "corners",
    [[[-1, -1], [1, -1], [0, 2]], [[5, 5], [6, 5], [5, 6]], [[-1, -2], [1, 2]], [[0, 0], [1, 0]]],
)
@pytest.mark.parametrize("A", [spiral(0.8, 0.5), np.diag([0.5, -0.7]), [[0.5, 0.5], [0.2, 0.2]]])
def test_the_minimal_set_is_invariant_and_tight(A, corners):
    D, directions = Polytope.from_vertices(corners), np.random.default_rng(0).normal(size=(20, 2))
    outer = minimal_invariant_set(A, D, accuracy=1e-3)
    excess = outer.support(directions) - minimal_invariant_support(A, D, directions)
    assert outer.contains(successors(A, outer.vertices, D)).all()
    assert excess.min() > -1e-9
    assert (excess < 3e-3 * np.abs(directions) @ np.ptp(outer.vertices, axis=0)).all()


def test_a_slow_loop_in_3d_is_refused_but_its_support_is_known():
    A, B = np.array([[1, 0.2, -1], [0, 1, -0.2], [0, 0, 0.6]]), np.array([[0], [0], [0.6]])
    closed_loop, W = A + B @ lqr(A, B, np.diag([1, 1, 0.1]), 0.1 * np.eye(1)), box(5, 5, 5)
    widths = minimal_invariant_support(closed_loop, W, np.eye(3))
    assert_allclose(widths, [33.5, 152.7, 44.9], atol=0.05)
    with pytest.raises(SizeLimitError, match="minimal_invariant_support"):
        minimal_invariant_set(closed_loop, W)


@pytest.mark.parametrize("pole", [2, 1.1])
def test_the_control_invariant_set_of_an_unstable_scalar_plant(pole):
    exact = 0.8 / (pole - 1)
    found = maximal_control_invariant_set([[pole]], [[1]], box(20, 1), box(0.2), accuracy=1e-4)
    assert exact <= found.support([1]) <= exact * (1 + 2.1e-4)


def test_no_control_invariant_set_when_the_disturbance_is_stronger_than_the_input():
    assert maximal_control_invariant_set([[1]], [[1]], box(5, 1), box(1.5)).is_empty


def test_some_input_keeps_each_vertex_of_the_carts_control_invariant_set_inside():
    D = CART_B @ box(0.5) + box(0.02, 0.05)
    largest = maximal_control_invariant_set(CART_A, CART_B, box(10, 3, 1.5), D)
    assert largest.volume == pytest.approx(109.9074)
    room = (largest - D).b + 1e-7
    for x in largest.vertices:
        assert not (Polytope(largest.A @ CART_B, room - largest.A @ CART_A @ x) & box(1.5)).is_empty


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: maximal_invariant_set([[0.5]], box(1, 1), box(0)), "constraints must have dim"),
        (lambda: maximal_invariant_set([[0.5]], box(1), box(0, 0)), "disturbance must be a set"),
        (lambda: maximal_invariant_set([[0.5]], box(1), box(np.inf)), "bounded and not empty"),
        (lambda: maximal_invariant_set([[0.5]], box(1), box(-1)), "bounded and not empty"),
        (lambda: minimal_invariant_set([[1]], box(1)), "A must be stable"),
        (lambda: minimal_invariant_set([[0.5]], box(1), accuracy=0), "accuracy"),
        (lambda: maximal_control_invariant_set([[1]], [[1]], box(1, 1), box(0), -1), "accuracy"),
        (lambda: maximal_control_invariant_set([[1]], [[1]], box(1), box(0)), r"in \(x, u\)"),
    ],
)
def test_malformed_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()
