"""The one place that chooses how to solve (I − bG)z = v. The first row that fits is taken.

| Graphs | Case                             | Method                   | Why                       |
| ------ | -------------------------------- | ------------------------ | ------------------------- |
| union  | few terms will do                | series                   | one product serves all    |
| dense  | many different b                 | Schur form               | one form serves every b   |
| dense  | many vectors                     | inverse                  | then each is a product    |
| dense  | undirected, many and tiny        | Cholesky across graphs   | fills the vector units    |
| dense  | undirected, several, few vectors | conjugate gradients      | factors would not repay   |
| dense  | undirected                       | Cholesky                 | half the price of LU      |
| dense  | any other                        | LU                       |                           |
| sparse | G′ in place of G                 | series, to ten digits    | it serves diagnostics     |
| sparse | b well within the stable range   | series                   | it needs only products    |
| sparse | any other                        | GMRES, LU, then a series | the first of them to work |

Here b is a peer effect, and the series is z = v + bGv + b²G²v + ... A stack is a group of graphs in
one array, dense or sparse as `storage` decides. A union is one sparse matrix of the graphs of all a
block's replications; `union` says when there is one. G's radius is a bound on the size of its
eigenvalues, and b is stable if |b| × radius < 1. No choice depends on timing or on what was solved
before, so the same input always gives the same numbers.

Every public function here returns NaN throughout a network in which b or a value of v is not
finite. The methods never see such input, since a stopping rule may take NaN for convergence.

B is the number of vectors, and a dense stack has D graphs of m nodes. A union has R replications
of n nodes.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse

from simlab.core.arrays import Bools, Floats, Ints
from simlab.core.network.dense_stack import DenseStack, TransposedDense
from simlab.core.network.solvers import general, schur, series, undirected
from simlab.core.network.sparse_stack import SparseStack, TransposedSparse
from simlab.core.network.storage import Stack
from simlab.core.network.summed import SummedSparse
from simlab.core.network.union import Union

# Systems with G′ are used only for diagnostics, so their iterations stop at this relative error.
_DIAGNOSTIC_ERROR = 1e-10
# On systems with G, conjugate gradients go on to this relative error, which is that of rounding.
_RESIDUAL_ROUNDING = 1e-15

# A Schur form costs some fifty LU factorisations. It is made for this many different b or more.
_SCHUR_FROM_VALUES = 5
# No Schur form is made for many graphs of fewer nodes than this, where it saves little.
_SCHUR_FROM_SIZE = 24
# An inverse is used only for this many vectors or more.
_INVERSE_FROM_VECTORS = 10
# An inverse is used only if a graph has at most this many nodes for each vector.
_INVERSE_NODES_PER_VECTOR = 4
# Up to this |b|, the system of an undirected graph is safely positive definite.
_LARGEST_DEFINITE_B = 0.999
# Graphs of up to this many nodes are too small for LAPACK to be efficient on one at a time.
_TINY_SIZE = 60
# Conjugate gradients are used only on this many graphs or more.
_GRADIENTS_FROM_GRAPHS = 4
# Conjugate gradients are used only for this many vectors or fewer.
_GRADIENTS_MOST_VECTORS = 8

# Up to this value of |b| times G's radius, a series converges within some 350 terms.
_QUICK_SERIES = 0.9
# Sparse LU is used only if no connected component has more nodes, as its factors are nearly dense.
_LARGEST_SPARSE_LU = 5000
# On a union, a series beats a dense method if its terms × a graph's links ≤ this × m³.
_UNION_SERIES_PAYS = 0.035
# To count a series' terms, |b| is capped at this, where the series is already far too slow.
_LARGEST_COUNTED_B = 0.999


def solve(stack: Stack, b: Floats, v: Floats) -> Floats:
    """Solve on one stack, for v of shape (B, nodes), and a scalar b or one for each vector."""
    if isinstance(stack, DenseStack):
        return _on_finite_input(partial(_solve_dense, stack), stack.sizes, b, v)
    return _on_finite_input(partial(_solve_sparse, stack), stack.sizes, b, v)


def solve_on_union(union: Union, b: Floats, v: Floats) -> tuple[Floats, Bools]:
    """Solve by a series in those replications where that is quicker than a dense method.

    b has shape (R) and v (R, n). Return the solutions, and which replications have one.
    """
    # v.size / nnz is m over the mean number of links in a graph.
    most_terms = _UNION_SERIES_PAYS * union.size**2 * v.size / max(union.weights.nnz, 1)
    terms = series.terms_needed(np.minimum(np.abs(b), _LARGEST_COUNTED_B))
    quick = (np.abs(b) < 1) & (terms <= most_terms)
    method = partial(series.solve_on_union, union.weights)
    return _on_finite_input(method, union.sizes, np.where(quick, b, 0), v), quick


def reach_on_union(union: Union, b: Floats, v: Floats) -> Floats:
    """Return (I − bG′)⁻¹G′v for b (R) and L vectors v (R, L, n); NaN unless |b| < 1."""
    method = partial(series.reach_on_union, union.weights, negligible=_DIAGNOSTIC_ERROR)
    return _on_finite_input(method, union.sizes, _nan_unless_stable(b, 1), v)


def solve_roughly(
    g: sparse.sparray, sizes: Ints, b: Floats, v: Floats, negligible: float, radius: float = 1
) -> Floats:
    """Solve by a series that stops once a term is at most `negligible` times the size of v.

    `g` holds networks of the given `sizes`, b has shape (B) and v (B, nodes). The result is NaN
    where |b| × `radius` is not below 1, since the series need not converge there.
    """
    method = partial(series.until_negligible, g, negligible=negligible)
    return _on_finite_input(method, sizes, _nan_unless_stable(b, radius), v)


def _solve_dense(stack: DenseStack, b: Floats, v: Floats) -> Floats:
    """Solve by Schur forms if b has many values, or else for each run of vectors with one b."""
    if b.ndim == 0:
        return stack.by_vector(_solve_dense_for_one_b(stack, float(b), stack.by_graph(v)), len(v))
    changes = np.flatnonzero(b[1:] != b[:-1]) + 1
    run_count = len(changes) + 1
    many_tiny_graphs = stack.size < _SCHUR_FROM_SIZE and len(stack.adjacency) > 2 * run_count
    if run_count >= _SCHUR_FROM_VALUES and not many_tiny_graphs:
        solved = schur.solve(stack, np.repeat(b, stack.copies), stack.by_graph(v))
        return stack.by_vector(solved, len(v))
    runs = zip(b[[0, *changes]], np.split(v, changes), strict=True)
    return np.concatenate([_solve_dense(stack, value, vectors) for value, vectors in runs])


def _solve_dense_for_one_b(stack: DenseStack, b: float, rows: Floats) -> Floats:
    """Choose a dense method and solve by it, for vectors arranged by graph, (D, B, m)."""
    graphs, vectors, size = rows.shape
    if vectors >= _INVERSE_FROM_VECTORS and size <= _INVERSE_NODES_PER_VECTOR * vectors:
        return general.by_inverse(stack, b, rows)
    if abs(b) > _LARGEST_DEFINITE_B or not stack.symmetric:
        return general.by_lu(stack, b, rows)

    tiny = size <= _TINY_SIZE
    factors_would_not_repay = (
        graphs >= _GRADIENTS_FROM_GRAPHS and vectors <= _GRADIENTS_MOST_VECTORS
    )
    method: undirected.Method
    if tiny and graphs > 2 * size:
        method = undirected.by_cholesky_across_graphs
    elif not tiny and factors_would_not_repay and stack.unweighted:
        error = _DIAGNOSTIC_ERROR if isinstance(stack, TransposedDense) else _RESIDUAL_ROUNDING
        method = partial(undirected.by_conjugate_gradients, negligible=error)
    else:
        method = undirected.by_cholesky
    return undirected.solve(method, stack, b, rows)


def _solve_sparse(stack: SparseStack, b: Floats, v: Floats) -> Floats:
    """Solve by a series for the vectors whose b makes it quick, and for the others one by one."""
    b = np.broadcast_to(b, len(v))
    if isinstance(stack, TransposedSparse):
        return solve_roughly(stack.weights, stack.sizes, b, v, _DIAGNOSTIC_ERROR, stack.radius)
    solved = np.empty_like(v)
    quick = np.abs(b) * stack.radius <= _QUICK_SERIES
    if isinstance(stack, SummedSparse):  # rows may sum to over 1, so terms may grow at first
        solved[quick] = series.until_negligible(stack.weights, b[quick], v[quick], series.ROUNDING)
    elif quick.any():
        columns = np.ascontiguousarray(v[quick].T)
        solved[quick] = series.to_rounding_error(stack.weights, b[quick], columns).T
    for row in np.flatnonzero(~quick):
        solved[row] = _solve_sparse_near_instability(stack, b[row], v[row])
    return solved


def _solve_sparse_near_instability(stack: SparseStack, b: float, v: Floats) -> Floats:
    """Solve for one vector by the first method that works, or return NaN if none does."""
    system = sparse.eye_array(len(v), format="csr") - b * stack.weights
    solved = general.by_gmres(system, v)
    if solved is not None:
        return solved
    if stack.largest_component <= _LARGEST_SPARSE_LU:
        return general.by_sparse_lu(system, v)
    if abs(b) * stack.radius < 1:
        return series.until_negligible(stack.weights, np.array([b]), v[None], series.ROUNDING)[0]
    return np.full_like(v, np.nan)


def _nan_unless_stable(b: Floats, radius: float) -> Floats:
    return np.where(np.abs(b) * radius < 1, b, np.nan)


def _on_finite_input(
    method: Callable[[Floats, Floats], Floats], sizes: Ints, b: Floats, v: Floats
) -> Floats:
    """Return `method(b, v)`, but with NaN throughout each network whose input is not finite.

    The method gets zeros in place of that input, so the other networks and vectors keep their
    solutions. v has the nodes last, and b is a scalar or runs along v's first axis.
    """
    finite_b, finite_v = np.isfinite(b), np.isfinite(v)
    if finite_b.all() and finite_v.all():
        return method(b, v)
    finite_networks = np.logical_and.reduceat(finite_v, np.cumsum(sizes) - sizes, axis=-1)
    usable = np.repeat(finite_networks, sizes, axis=-1)
    usable[~np.broadcast_to(finite_b, len(v))] = False
    solved = method(np.where(finite_b, b, 0.0), np.where(usable, v, 0.0))
    return np.where(usable, solved, np.nan)
