"""Packalen's linear program, written out for HiGHS with the group sums as extra variables."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog


def violation(g, labels, b, measurement, weights):
    """The largest error in the constraints, as the paper writes them."""
    together = labels[:, None] == labels
    demeaned = (np.eye(len(g)) - together / together.sum(axis=1)) @ weights
    system = np.eye(len(g)) - b * g
    errors = [np.diag(demeaned @ np.linalg.inv(system)), [weights.sum() - 1]]
    if measurement != "none":
        errors.append(np.diag(demeaned if measurement == "paper" else system.T @ demeaned))
    return np.abs(np.concatenate(errors)).max()


def solve(
    g, labels, b, measurement="none", bounds=(-1, 1), cost=0.01, *, method="highs-ipm", among=None
):
    """The optimal objective, or None. The variables are W and then its means, by row.

    With `among`, a matrix, it is the least inner product with it of any W that is as good.
    """
    n, eye = len(g), sparse.eye_array(len(g))
    member = sparse.csr_array(np.unique(labels)[:, None] == labels, dtype=float)
    means = sparse.kron(member.multiply(1 / member.sum(axis=1)[:, None]), eye)
    extra = means.shape[0]
    demeaned = sparse.hstack([sparse.eye_array(n * n), -sparse.kron(member.T, eye)]).tocsr()
    system = np.eye(n) - b * g
    rows = [
        sparse.hstack([means, -sparse.eye_array(extra)]),
        sparse.block_diag(np.linalg.inv(system).T[:, None]) @ demeaned,
    ]
    if measurement != "none":
        left = system if measurement == "corrected" else np.eye(n)
        rows.append(sparse.hstack([sparse.diags_array(row) for row in left]) @ demeaned)
    matrix = sparse.vstack([*rows, np.r_[np.ones(n * n), np.zeros(extra)][None]])
    costs = np.r_[-np.where(g > 0, g, -cost).ravel(), np.zeros(extra)]
    aim = {"c": costs}
    if among is not None:
        tie = np.r_[among.ravel(), np.zeros(extra)]
        aim = {"c": tie, "A_ub": [costs], "b_ub": [costs @ tie + 1e-11]}
    result = linprog(
        **aim,
        A_eq=matrix,
        b_eq=np.arange(matrix.shape[0]) == matrix.shape[0] - 1,
        bounds=[bounds] * (n * n) + [(None, None)] * extra,
        method=method,
        options={"time_limit": 60},
    )
    return (-result.fun if among is None else result.fun) if result.success else None
