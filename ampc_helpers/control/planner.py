"""From situations to checked optimal plans: by CVXPY, or by the fast path.

The fast path rests on one fact. Drop some limits, and the optimum of what is left is the true
optimum if some feedback makes it keep all the limits. That check is a few matrix products. So it
tries ever larger subsets of the limits:

1. those on which the feedback has no say, which is a projection that batches over runs;
2. those of the first few stages, which is a small QP;
3. all of them.
"""

from collections.abc import Iterator
from functools import cached_property, partial
from threading import Lock
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from .._arrays import Array, Mask
from .._settings import PLAN, SOLVER
from ..errors import AmpcError, SolverError
from ..model.lqr import lqr
from .diagnosis import FORGIVEN, explain, infeasible, least_miss
from .prediction import Prediction, Situation, WorstCase
from .program import Program
from .solvers import QP, Piqp, solve_by_clarabel

if TYPE_CHECKING:
    from .reference import ReferenceProgram

#: A feedback that made a plan feasible, or the reason that there is no plan.
Verdict = WorstCase | AmpcError
_MOST_REMEMBERED = 8
_MOST_ACTIVE = 12


class Planner:
    """Solves one prediction's problem. Solver workspaces are built on first use and kept."""

    def __init__(self, model: Prediction, use_cvxpy: bool):
        self.model, self.use_cvxpy = model, use_cvxpy
        self._lock = Lock()
        self._programs: dict[int, tuple[Program, sparse.csc_matrix, Piqp]] = {}
        self._rigid = np.flatnonzero(~model.adjustable.any(axis=0) & ~model.decided)
        self._subsets = _growing_subsets(model)

    def __reduce__(self) -> tuple[type["Planner"], tuple[Prediction, bool]]:
        return Planner, (self.model, self.use_cvxpy)

    def solve(self, batch: Situation, memory: list[WorstCase]) -> tuple[Array, list[Verdict]]:
        """The optimal s and a verdict for each situation.

        ``memory`` holds feedbacks that served lately, to be tried first. It changes only the
        time taken: the optimal s is unique.
        """
        model = self.model
        slack = model.slack(batch)
        room = slack - model.baseline.tightening(batch)
        s, verdicts = np.zeros((len(room), model.G.shape[1])), dict[int, Verdict]()
        past = np.where(model.decided, -room, 0.0)
        hopeless = past.max(axis=1, initial=0.0) > PLAN
        for i in np.flatnonzero(hopeless).tolist():
            verdicts[i] = infeasible(model, batch.x[i], past[i].max(), past[i].argmax())

        hopeful = np.zeros(len(s), dtype=bool)
        if not self.use_cvxpy:
            s, hopeful = project(model.G[self._rigid], room[:, self._rigid])
            hopeful &= ~hopeless
        left = np.where(model.decided, np.inf, slack - s @ model.G.T + SOLVER / 10)

        def certify(worst: WorstCase) -> bool:
            waiting = np.flatnonzero(hopeful)
            served = waiting[(worst.tightening(batch.pick(waiting)) <= left[waiting]).all(axis=1)]
            verdicts.update(dict.fromkeys(served.tolist(), worst))
            hopeful[served] = False
            return bool(served.size)

        for worst in self._candidates(memory):
            if not hopeful.any():
                break
            if certify(worst) and worst in memory:
                memory.insert(0, memory.pop(memory.index(worst)))

        solved: dict[bytes, int] = {}  # the runs of a study all start alike
        for i in range(len(s)):
            if i in verdicts:
                continue
            at, hopeful[i] = batch.pick(i), False
            twin = solved.setdefault(b"".join(part.tobytes() for part in at), i)
            if twin != i:
                s[i], verdicts[i] = s[twin], verdicts[twin]
                continue
            try:
                with self._lock:
                    best, worst = self._optimise(at, slack[i], room[i] - model.G @ s[i])
            except AmpcError as error:
                verdicts[i] = error
                continue
            if not self.use_cvxpy and np.abs(best - s[i]).max() < 1e-4:
                memory[:] = [worst, *memory[: _MOST_REMEMBERED - 1]]  # the projection was right
                if hopeful.any():
                    certify(worst)
            s[i], verdicts[i] = best, worst
        return s, [verdicts[i] for i in range(len(s))]

    def _candidates(self, memory: list[WorstCase]) -> Iterator[WorstCase]:
        yield self.model.baseline
        if self.model.feedback == "optimised":
            yield from list(memory)
            yield from self._other_gains

    @cached_property
    def _other_gains(self) -> list[WorstCase]:
        """The feedbacks of LQR gains from gentle to fierce."""
        model, feedbacks = self.model, []
        for factor in (1.0, 0.03, 1e-4):
            try:
                K = lqr(model.A, model.B, model.Q, factor * model.R)
            except ValueError:
                continue
            L, response = np.zeros_like(model.baseline.L), np.eye(model.n)
            for age in range(1, model.horizon):
                stages = np.arange(age, model.horizon)
                L[stages, stages - age] = (K - model.K) @ response
                response = (model.A + model.B @ K) @ response
            feedbacks.append(model.worst_case(L))
        return feedbacks

    @cached_property
    def _reference(self) -> "ReferenceProgram":
        from .reference import ReferenceProgram  # CVXPY takes a second to import

        return ReferenceProgram(self.model)

    def _optimise(self, at: Situation, slack: Array, guess: Array) -> tuple[Array, WorstCase]:
        """One plan from a solver. ``guess`` has the margins of the projection under L = 0."""
        model, whole = self.model, len(self._subsets) - 1
        level, trouble = whole, (guess < 0) & ~model.decided
        if self.use_cvxpy:
            attempts = [partial(self._reference.solve, at)]
        else:
            attempts = [partial(self._solve, whole, at, slack, steady) for steady in (False, True)]
            for level, subset in enumerate(self._subsets[:-1]):
                if not trouble[subset].any():
                    continue
                if (found := self._solve(level, at, slack, False, 0.0)) is None:
                    break
                worst = model.worst_case(found[1])
                trouble = (model.margins(at, found[0], worst) < -10 * SOLVER) & ~model.decided
                if not trouble.any():
                    return found[0], worst
            else:
                level = whole

        if level == whole and (plan := self._checked(at, attempts[0](0.0))):
            return plan
        for index in sorted({level, whole}):
            program = self._program(index)[0]
            miss, row = least_miss(program, at, ~model.decided)
            if miss > FORGIVEN:
                raise explain(program, at, miss, row)
        # The problem is feasible, but perhaps only just: give the solver a sliver of interior.
        for sliver in (SOLVER, 10 * SOLVER, PLAN / 10):
            for attempt in attempts:
                if plan := self._checked(at, attempt(max(miss + sliver, 0.0))):
                    return plan
        raise SolverError(
            "The MPC problem is feasible, but no solver returned a plan that is accurate and "
            "passes the check of its worst case. Look for weights or limits that are many orders "
            "of magnitude apart, or try a shorter horizon."
        )

    def _checked(
        self, at: Situation, found: tuple[Array, Array] | None
    ) -> tuple[Array, WorstCase] | None:
        """The plan, if a direct evaluation of its worst case confirms the solver's word."""
        if found is None:
            return None
        worst = self.model.worst_case(found[1])
        return (
            (found[0], worst) if (self.model.margins(at, found[0], worst) >= -PLAN).all() else None
        )

    def _solve(
        self, level: int, at: Situation, slack: Array, steady: bool, allowance: float
    ) -> tuple[Array, Array] | None:
        program, P, piqp = self._program(level)
        G, h = program.inequalities(at, slack + allowance)
        qp = QP(P, np.zeros(program.size), program.equalities, program.targets, G, h)
        optimum = solve_by_clarabel(qp) if steady else piqp(qp)
        return program.read(optimum.y) if optimum else None

    def _program(self, level: int) -> tuple[Program, sparse.csc_matrix, Piqp]:
        if level not in self._programs:
            program = Program(self.model, self._subsets[level])
            P = sparse.csc_matrix(sparse.diags((np.arange(program.size) < program.choices) * 1.0))
            self._programs[level] = program, P, Piqp()
        return self._programs[level]


def project(G: Array, h: Array) -> tuple[Array, Mask]:
    """The shortest s with ``G s ≤ h`` for each row of h, and whether it was found.

    The most violated rows are made active one by one. The result counts only if it meets the
    optimality conditions; this gives up where a row would have to be released again.
    """
    s, found = np.zeros((len(h), G.shape[1])), np.ones(len(h), dtype=bool)
    norms = np.linalg.norm(G, axis=1)
    unit, bounds = G / norms[:, None], h / norms
    runs, active = np.arange(len(h)), np.zeros((len(h), 0), dtype=int)
    while True:
        excess = s[runs] @ unit.T - bounds[runs]
        broken = (excess * norms > SOLVER / 100).any(axis=1)
        runs, active, excess = runs[broken], active[broken], excess[broken]
        if not runs.size or active.shape[1] == min(_MOST_ACTIVE, G.shape[1]):
            found[runs] = False
            return s, found
        active = np.column_stack([active, excess.argmax(axis=1)])
        rows, wanted = unit[active], np.take_along_axis(bounds[runs], active, axis=1)[..., None]
        gram = rows @ rows.swapaxes(1, 2) + 1e-15 * np.eye(active.shape[1])
        multipliers = -np.linalg.solve(gram, wanted)
        step = -rows.swapaxes(1, 2) @ multipliers
        sound = ((multipliers >= 0) & (np.abs(rows @ step - wanted) < SOLVER)).all(axis=(1, 2))
        found[runs[~sound]] = False
        runs, active = runs[sound], active[sound]
        s[runs] = step[sound, :, 0]


def _growing_subsets(model: Prediction) -> list[Mask]:
    """Subsets of the rows by stage, each much cheaper to solve than the next. The last is all."""
    terminal = np.array([limit.kind == "terminal" for limit in model.limits], dtype=bool)
    work = model.adjustable.sum(axis=0)
    subsets = [~model.decided]
    for stage in range(model.horizon, 1, -1):
        subset = subsets[0] & (model.stages <= stage) & ~terminal
        if 50 < work[subset].sum() < work[subsets[0]].sum() / 3:
            subsets.insert(0, subset)
    return subsets
