"""When a solver returns no plan: is there none, and which limit is to blame?"""

import numpy as np
from scipy import sparse

from .._arrays import Array, Mask
from .._display import vector_text
from .._settings import PLAN
from ..errors import InfeasibleError, SolverError
from ..geometry.lp import LinearProgram
from .prediction import Prediction, Situation
from .program import Program
from .solvers import QP, Piqp, solve_by_clarabel

#: The largest miss that is put down to rounding in earlier steps, and not to infeasibility.
FORGIVEN = 0.9 * PLAN


def least_miss(program: Program, at: Situation, soft: Mask) -> tuple[float, int]:
    """The least that the ``soft`` rows must all give way for a plan to exist, and the row that
    matters most. This linear program has a solution even where the MPC problem has none."""
    G, h = program.inequalities(at, program.model.slack(at))
    give = np.zeros(len(h) + 1)
    give[: len(program.chosen)], give[-1] = soft[program.chosen], 1.0
    G = sparse.hstack([sparse.vstack([G, sparse.csc_matrix((1, program.size))]), -give[:, None]])
    A = sparse.hstack([program.equalities, sparse.csc_matrix((len(program.targets), 1))])
    miss = np.append(np.zeros(program.size), 1.0)
    flat = sparse.csc_matrix((len(miss), len(miss)))
    qp = QP(flat, miss, A.tocsc(), program.targets, G.tocsc(), np.append(h, 1.0))
    if optimum := Piqp()(qp) or solve_by_clarabel(qp):
        least, weights = optimum.y[-1], optimum.multipliers
    else:
        lower = np.concatenate([np.full(len(qp.h), -np.inf), qp.b])
        simplex = LinearProgram(sparse.vstack([G, A]), np.concatenate([qp.h, qp.b]), lower)
        least, weights = -simplex.maximise_feasible(-miss)[0], simplex.multipliers
    blame = (weights[: len(give)] * give)[: len(program.chosen)]
    return float(least), int(program.chosen[blame.argmax()])


def explain(program: Program, at: Situation, miss: float, row: int) -> InfeasibleError:
    """Blame a state or joint limit if the inputs cannot keep those, and else the terminal set."""
    model = program.model
    kinds = np.array([limit.kind for limit in model.limits])
    among = np.isin(np.arange(len(kinds)), program.chosen)
    terminal = kinds == "terminal"
    for rows, soft in ((among & ~terminal, kinds != "input"), (among, terminal)):
        if (rows & soft).any():
            try:
                found = least_miss(Program(model, rows), at, soft)
            except SolverError:  # the verdict stands, with the blame that is already known
                break
            if found[0] > FORGIVEN:
                miss, row = found
                break
    return infeasible(model, at.x, miss, row)


def infeasible(model: Prediction, x: Array, miss: float, row: int) -> InfeasibleError:
    """The error for a row that every plan misses."""
    limit = model.limits[row]
    amount, ahead = miss * limit.size, f"{limit.stage} step{'s' * (limit.stage != 1)} ahead"
    if limit.kind == "terminal":
        amount /= float(np.linalg.norm(limit.row))
        cause = (
            f"no plan is sure to reach the terminal set {ahead}. The best one misses its facet "
            f"{limit.name} by {amount:.3g}. A longer horizon or a nearer start may help."
        )
    elif limit.stage <= 0 and model.decided[row]:
        cause = f"it already breaks {limit} by {amount:.3g}."
    else:
        when = ahead if limit.stage > 0 else "now"
        case = "" if model.feedback == "ignored" else " in the worst case"
        cause = (
            f"{limit} cannot be kept {when}. The best plan misses it by {amount:.3g}{case}. "
            "Wider limits, less uncertainty or a nearer start would help."
        )
    state = vector_text(x * model.scales.state)
    return InfeasibleError(f"The MPC problem is infeasible at x = {state}: {cause}")
