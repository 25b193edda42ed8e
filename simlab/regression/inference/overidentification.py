"""The tests of Sargan and Hansen, for a regression with more instruments than it needs.

A block has R replications, and the regression has L instruments.
"""

import numpy as np
from scipy.special import chdtrc

from simlab.core.arrays import Floats
from simlab.regression.iv import Covariance, Regression
from simlab.regression.variables import Variables


def overidentification_test(
    fit: Regression, variables: Variables, covariance: Covariance
) -> dict[str, Floats]:
    """Return the statistic, degrees of freedom and p-value of the test as diagnostics, each (R).

    It is Sargan's if errors are homoskedastic, and otherwise Hansen's. All three are NaN if there
    is no instrument to spare, or if there are no more clusters than spare instruments.
    """
    moments = fit.basis * fit.residuals[:, None]
    totals = moments.sum(axis=2)
    dof = fit.instruments.rank() - fit.rank
    if covariance == "homoskedastic":
        error_variance = np.vecdot(fit.residuals, fit.residuals) / variables.free
        statistic = np.vecdot(totals, totals) / error_variance
    else:
        if covariance == "cluster":
            moments = variables.networks.first.group_sums(moments)
        statistic = _hansen(fit, variables, moments, totals)
        dof = np.where(moments.shape[2] > dof, dof, 0)
    statistic = np.where(dof > 0, statistic, np.nan)
    dof = np.where(dof > 0, dof, np.nan)
    return {"overid_statistic": statistic, "overid_dof": dof, "overid_p": chdtrc(dof, statistic)}


def _hansen(fit: Regression, variables: Variables, moments: Floats, totals: Floats) -> Floats:
    """Return Hansen's J, (R), as a score test of the moments that 2SLS does not set to zero.

    J = totals′ V⁺ totals, where V is the covariance matrix of those spare moments. `moments` are
    the terms of each node or cluster, (R, L, nodes or clusters), and `totals` their sums, (R, L).
    """
    # `fitted @ weights` projects on the combinations of moments that 2SLS sets to zero.
    spare = np.nan_to_num(moments - fit.fitted @ (fit.weights @ moments))
    if variables.dependent:
        # `Nearby.covariance` may rescale each moment. That keeps the rank only in coordinates of
        # the spare moments alone, which are the null space of this projection.
        values, vectors = np.linalg.eigh(np.nan_to_num(fit.fitted @ fit.weights))
        to_spare = (vectors * (values < 0.5)[:, None]).mT
        totals = np.vecdot(to_spare, totals[:, None])
        variance = variables.nearby.covariance(to_spare @ spare)
    else:
        variance = spare @ spare.mT
    precision = np.linalg.pinv(variance, rtol=1e-12, hermitian=True)
    return np.vecdot(totals, np.vecdot(precision, totals[:, None]))
