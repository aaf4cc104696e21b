"""A step and a terminal set beside ampyc's constraint-tightening MPC, on `cart`.

OMP_NUM_THREADS=1 python -m benchmarks.versus_ampyc

The first run makes benchmarks/.venv-ampyc, with ampyc, cvxopt and this package. ampyc solves a
smaller problem than `RobustMPC`: its feedback is a fixed gain, and it does not adapt.
"""

import os
import subprocess
import sys
import venv
from functools import partial
from importlib.metadata import version
from pathlib import Path
from types import SimpleNamespace

import numpy as np

import ampc_helpers as ampc

from .speed import timed

ENVIRONMENT = Path(__file__).resolve().with_name(".venv-ampyc")


def compare() -> None:
    """Time both libraries on the states of one closed-loop run."""
    from ampyc.controllers import ConstraintTighteningRMPC
    from ampyc.utils import Polytope, compute_mrpi

    s = ampc.scenarios.cart()
    plant, K = s.problem, s.problem.terminal_gain
    closed_loop, limits = plant.A + plant.B @ K, plant.state_set & plant.input_set.preimage(K)

    def theirs(region: ampc.Polytope) -> Polytope:
        return Polytope(region.A.copy(), region.b.reshape(-1, 1).copy())

    X, U, W = map(theirs, (plant.state_set, plant.input_set, plant.disturbance.polytope))
    slow, their_set = timed(lambda: compute_mrpi(theirs(limits), closed_loop, W), 5)
    fast, our_set = timed(
        lambda: ampc.maximal_invariant_set(
            closed_loop, ampc.Polytope(limits.A, limits.b), plant.disturbance
        ),
        5,
    )
    area = ampc.Polytope(their_set.A, their_set.b).volume
    print(f"ampyc {version('ampyc')}")
    print(f"terminal set: ampyc {1e3 * slow:.0f} ms, here {1e3 * fast:.1f} ms, {slow / fast:.1f}×")
    print(f"its area: ampyc {area:.4f}, here {our_set.volume:.4f}")

    system = SimpleNamespace(n=2, m=1, A=plant.A, B=plant.B, X=X, U=U, W=W)
    rival = ConstraintTighteningRMPC(system, SimpleNamespace(Q=plant.Q, R=plant.R, N=6))
    fixed = ampc.ConstraintTighteningMPC(plant, adaptive=False)
    run = ampc.simulate(fixed, s.x0, s.offsets, s.noise(0))
    for solver in (None, "CLARABEL"):
        steps = [timed(partial(rival.solve, x.copy(), solver=solver), 5) for x in run.x[:-1]]
        gap = np.abs(np.array([plan[0][:, 0] for _, plan in steps]) - run.u).max()
        mean = 1e3 * np.mean([seconds for seconds, _ in steps])
        print(f"step, ampyc with {solver or 'its default'}: {mean:.2f} ms; u differs by {gap:.0e}")
    for mpc in fixed, ampc.RobustMPC(plant):
        mean = 1e3 * np.mean([timed(partial(mpc.solve, x), 5)[0] for x in run.x[:-1]])
        print(f"step, {type(mpc).__name__}: {mean:.2f} ms")


def main() -> int:
    """Run `compare` in the benchmark's own environment."""
    if Path(sys.prefix).resolve() == ENVIRONMENT:
        compare()
        return 0
    python = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    root = ENVIRONMENT.parents[1]
    if not python.exists():
        venv.create(ENVIRONMENT, with_pip=True)
    subprocess.run(
        [python, "-m", "pip", "install", "-q", "ampyc", "cvxopt", "-e", root], check=True
    )
    return subprocess.run(
        [python, "-m", "benchmarks.versus_ampyc"], cwd=root, check=False
    ).returncode


if __name__ == "__main__":
    sys.exit(main())
