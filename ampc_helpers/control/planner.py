"""From situations to optimal plans whose worst case has been checked, or to the reason for none."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from threading import Lock
from typing import TYPE_CHECKING

import numpy as np

from .._arrays import Array
from .._settings import PLAN, SOLVER
from ..errors import AmpcError, SolverError
from .diagnosis import FORGIVEN, explain, infeasible, least_miss
from .prediction import Prediction, Situation, WorstCase
from .shortcuts import Subproblem, growing_subsets, lqr_feedbacks, project

if TYPE_CHECKING:
    from .reference import ReferenceProgram

#: A feedback that made a plan feasible, or the reason that there is no plan.
Verdict = WorstCase | AmpcError
_MOST_REMEMBERED = 8


class Planner:
    """Solves one prediction's problem. Solver workspaces are built on first use and kept."""

    def __init__(self, model: Prediction, use_cvxpy: bool):
        self.model, self.use_cvxpy = model, use_cvxpy
        self._lock = Lock()
        self._subproblems: dict[int, Subproblem] = {}
        self._rigid = np.flatnonzero(~model.adjustable.any(axis=0) & ~model.decided)
        self._subsets = growing_subsets(model)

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
                    best, worst = self._optimise(at, room[i] - model.G @ s[i])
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
        return lqr_feedbacks(self.model)

    @cached_property
    def _reference(self) -> "ReferenceProgram":
        from .reference import ReferenceProgram  # CVXPY takes a second to import

        return ReferenceProgram(self.model)

    def _subproblem(self, level: int) -> Subproblem:
        if level not in self._subproblems:
            self._subproblems[level] = Subproblem(self.model, self._subsets[level])
        return self._subproblems[level]

    def _optimise(self, at: Situation, margins: Array) -> tuple[Array, WorstCase]:
        """One plan from a solver. ``margins`` are those of the best guess so far."""
        model = self.model
        for level, subset in enumerate([] if self.use_cvxpy else self._subsets[:-1]):
            if margins[subset].min() >= 0:
                continue
            subproblem = self._subproblem(level)
            if (found := subproblem.optimum(at)) is None:
                self._require_feasible(at, level)
                break
            s, worst = found[0], model.worst_case(found[1])
            margins = model.margins(at, s, worst)
            # A limit that is active at the subset's last stage is likely to be so at the next.
            settled = margins[subset & (model.stages == model.stages[subset].max())].min() > PLAN
            if (
                settled
                and not self._keeps(margins)
                and (L := subproblem.calmest(at, s)) is not None
            ):
                worst = model.worst_case(L)
                margins = model.margins(at, s, worst)
            if self._keeps(margins):
                return s, worst
            margins += 10 * SOLVER
        return self._optimise_whole(at)

    def _optimise_whole(self, at: Situation) -> tuple[Array, WorstCase]:
        level = len(self._subsets) - 1
        first: Callable[[Situation, float], tuple[Array, Array] | None]
        if self.use_cvxpy:
            first = self._reference.solve
            later = [first]
        else:
            first = optimum = self._subproblem(level).optimum
            later = [partial(optimum, effort="patient"), partial(optimum, effort="clarabel")]

        def answers() -> Iterator[tuple[Array, Array] | None]:
            yield first(at, 0.0)
            miss = self._require_feasible(at, level)
            # It is feasible, but perhaps only just: give the solvers a sliver of interior.
            for sliver in (SOLVER, 10 * SOLVER, PLAN / 10):
                yield from (solve(at, max(miss + sliver, 0.0)) for solve in later)

        for s, L in filter(None, answers()):
            worst = self.model.worst_case(L)
            if self._keeps(self.model.margins(at, s, worst), PLAN):
                return s, worst
        raise SolverError(
            "The MPC problem is feasible, but no solver returned a plan that is accurate and "
            "passes the check of its worst case. Look for weights or limits that are many orders "
            "of magnitude apart, or try a shorter horizon."
        )

    def _keeps(self, margins: Array, tolerance: float = 10 * SOLVER) -> bool:
        """The direct check of a plan's worst case, which takes no solver's word."""
        return bool((margins[~self.model.decided] >= -tolerance).all())

    def _require_feasible(self, at: Situation, level: int) -> float:
        """Raise `InfeasibleError` if even this subset of the rows cannot be kept."""
        program = self._subproblem(level).program
        miss, row = least_miss(program, at, ~self.model.decided)
        if miss > FORGIVEN:
            raise explain(program, at, miss, row)
        return miss
