"""Least-squares weights under groups that cut across each other, such as countries and sectors."""

import clarabel
import numpy as np
from scipy import sparse

from indexmill.errors import InputError
from indexmill.market.arrays import Floats, Mask, Positions

_EXACT = 2e-13
_POLISHING_ROUNDS = 50


def least_squares(
    total: float, size: Floats, floor: float, cap: Floats, groups: list[tuple[Positions, Floats]]
) -> Floats | None:
    """Minimise Σ (w − u)² ÷ u. Each of ``groups`` is the stocks' groups, and the groups' limits."""
    uncapped = size * (total / size.sum())
    inside = [group == np.flatnonzero(np.bincount(group) > 1)[:, None] for group, _ in groups]
    # A dense product would go to BLAS, whose rounding depends on its number of threads.
    members = sparse.csr_array(np.vstack([np.ones(len(size)), *inside]))
    room = np.concatenate(
        [[total]] + [limit[np.flatnonzero(np.bincount(group) > 1)] for group, limit in groups]
    )
    solution = _interior_point(uncapped, floor, cap, members, room)
    if "PrimalInfeasible" in str(solution.status):
        return None
    weight = _polish(uncapped, floor, cap, members, room, np.array(solution.z[: len(room)]))
    if weight is None and "Solved" not in str(solution.status):
        raise InputError(
            f"the weight limits leave too little room to solve for ({solution.status}). "
            "Loosen one of them."
        )
    return weight


def _interior_point(
    uncapped: Floats, floor: float, cap: Floats, members: sparse.csr_array, room: Floats
) -> "clarabel.DefaultSolution":
    """Solved for (w − u) ÷ √u, which puts large and tiny stocks on one scale."""
    root = np.sqrt(uncapped)
    each = sparse.diags(root)
    rows = sparse.vstack([members * root, each, -each], format="csc")
    bounds = np.concatenate([room - members @ uncapped, cap - uncapped, uncapped - floor])
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1  # the same bits on every run
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-12
    cones = [clarabel.ZeroConeT(1), clarabel.NonnegativeConeT(len(bounds) - 1)]
    squares = sparse.identity(len(root), format="csc")
    return clarabel.DefaultSolver(
        squares, np.zeros(len(root)), rows, bounds, cones, settings
    ).solve()


def _polish(
    uncapped: Floats,
    floor: float,
    cap: Floats,
    members: sparse.csr_array,
    room: Floats,
    cuts: Floats,
) -> Floats | None:
    """The solver stops near the limits that bind: put the weights exactly on them.

    At the optimum each weight is u × (1 − the cuts of its groups), held between floor and cap, and
    only a full group has a cut. The first group is the whole index.
    """
    wanted = uncapped * (1 - cuts @ members)
    weight: Floats = wanted.clip(floor, cap)
    full: Mask = cuts > room - members @ weight
    full[0] = True
    wanted += uncapped * (cuts[~full] @ members[~full])
    for _ in range(_POLISHING_ROUNDS):
        weight = wanted.clip(floor, cap)
        over = members @ weight - room
        full |= over > _EXACT
        if (abs(over[full]) <= _EXACT).all():
            return weight
        movable = uncapped * (weight == wanted)
        response = ((members[full] * movable) @ members[full].T).toarray()
        wanted -= uncapped * (np.linalg.lstsq(response, over[full])[0] @ members[full])
    return None
