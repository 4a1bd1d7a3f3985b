"""Textbook solutions with dense matrices. They share no code with pdcal."""

import daqp
import numpy as np
from scipy.linalg import null_space, toeplitz


def sum_operator(bounds, size):
    """The papers' J, for half-open (start, stop) pairs."""
    cells = np.arange(size)
    return np.array([(cells >= start) & (cells < stop) for start, stop in bounds], dtype=float).reshape(-1, size)


def difference_matrix(size, rho=1.0, order=1):
    if rho == 1:
        return np.diff(np.eye(size), order, axis=0)
    operator = (np.eye(size) - rho * np.eye(size, k=-1)) / np.sqrt(1 - rho**2)
    operator[0, 0] = 1
    return operator


def denton(sums, values, pattern, power=1.0, rho=1.0, order=1, variance=None):
    """Least squares over the null space of the binding rows, which copes with redundant ones."""
    values, scale = np.asarray(values, dtype=float), np.abs(pattern) ** power
    variance = np.zeros(len(values)) if variance is None else np.asarray(variance, dtype=float)
    rows, misses, soft = sums * scale, values - sums @ pattern, variance > 0
    difference = difference_matrix(len(pattern), rho, order)
    design = np.vstack([difference, rows[soft] / np.sqrt(variance[soft])[:, None]])
    wanted = np.append(np.zeros(len(difference)), misses[soft] / np.sqrt(variance[soft]))
    if soft.all():
        particular, free = np.zeros(len(pattern)), np.eye(len(pattern))
    else:
        particular = np.linalg.lstsq(rows[~soft], misses[~soft], rcond=1e-11)[0]
        free = null_space(rows[~soft], rcond=1e-11)
    if free.size:
        particular = particular + free @ np.linalg.lstsq(design @ free, wanted - design @ particular, rcond=None)[0]
    return pattern + scale * particular


def log_variant(sums, values, pattern):
    """Equations 4.1 to 4.4 of the fiscal-quarter paper, iterated until nothing moves."""
    size, count = len(pattern), len(values)
    weights = np.column_stack([denton(sums, unit, np.zeros(size), power=0) for unit in np.eye(count)])
    log_values = sums @ np.log(pattern) + sums.sum(axis=1) * np.log(values / (sums @ pattern))  # 4.2
    for _ in range(20_000):
        result = np.exp(np.log(pattern) + weights @ (log_values - sums @ np.log(pattern)))  # 4.1
        discrepancy = values / (sums @ result)
        if np.abs(discrepancy - 1).max() < 1e-13:
            return result * np.where(sums.any(axis=0), discrepancy @ sums, 1)  # 4.4
        log_values = log_values + np.log(discrepancy)  # 4.3
    raise AssertionError("the paper's iteration did not settle")


def nonnegative(sums, values, pattern, power=1.0, rho=1.0, order=1, variance=None):
    """The same problem with bounds, by DAQP, a general active-set solver of quadratic programs."""
    scale = np.abs(pattern) ** power
    unbounded = denton(sums, values, pattern, power, rho, order, variance)
    variance = np.zeros(len(values)) if variance is None else np.asarray(variance, dtype=float)
    rows, soft = sums * scale, variance > 0
    # From the unbounded minimum, move only in directions that keep the binding totals.
    free = null_space(rows[~soft], rcond=1e-11) if not soft.all() else np.eye(len(pattern))
    if not free.size:
        return unbounded
    design = (
        np.vstack([difference_matrix(len(pattern), rho, order), rows[soft] / np.sqrt(variance[soft])[:, None]]) @ free
    )
    effect = scale[:, None] * free
    movable = np.abs(effect).max(axis=1) > 1e-9
    lower = -unbounded[movable] - 1e-10  # a hair's room, so that a span of 0 is not infeasible by rounding
    move, _, status, _ = daqp.solve(
        design.T @ design,
        np.zeros(free.shape[1]),
        effect[movable],
        np.full(len(lower), 1e30),
        lower,
        np.zeros(len(lower), dtype=np.int32),
        primal_tol=1e-10,
        iter_limit=10_000,
    )
    assert status == 1
    return unbounded + effect @ move


def covariance(sums, values, pattern, power=1.0, rho=1.0, order=1, variance=None):
    """The error covariance of `denton`'s result, with the noise estimated over the independent rows less `order`."""
    scale = np.abs(pattern) ** power
    variance = np.zeros(len(values)) if variance is None else np.asarray(variance, dtype=float)
    rows, soft = sums * scale, variance > 0
    design = np.vstack([difference_matrix(len(pattern), rho, order), rows[soft] / np.sqrt(variance[soft])[:, None]])
    wanted = np.append(np.zeros(len(design) - soft.sum()), (values - sums @ pattern)[soft] / np.sqrt(variance[soft]))
    free = null_space(rows[~soft], rcond=1e-11) if not soft.all() else np.eye(len(pattern))
    particular = np.linalg.lstsq(rows[~soft], (values - sums @ pattern)[~soft], rcond=1e-11)[0]
    inverse = np.linalg.pinv(design @ free)
    misses = wanted - design @ particular
    objective = np.sum((misses - design @ free @ inverse @ misses) ** 2)
    freedom = len(pattern) - free.shape[1] + (soft & rows.any(axis=1)).sum() - order
    root = scale[:, None] * free @ inverse
    return root @ root.T * (objective / freedom if freedom > 0 else np.nan)


def arima(sums, values, delta, autocovariances):
    """Theorems 1 and 2 of McElroy and Monsell: the log-likelihood, the projection and its covariance.

    The first len(delta) - 1 rows of `sums` must be single steps in a row, which serve as the initial values.
    """
    size, d = sums.shape[1], len(delta) - 1
    differencing = np.array([np.roll(np.append(delta[::-1], np.zeros(size - d - 1)), i) for i in range(size - d)])
    inverse = np.linalg.inv(np.vstack([sums[:d], differencing]))  # eq. 2
    a, b = np.hsplit(sums[d:] @ inverse, [d])  # eq. 3
    differenced, of_w = values[d:] - a @ values[:d], toeplitz(autocovariances[: size - d])  # eq. 4
    gain, count = np.linalg.solve(b @ of_w @ b.T, b @ of_w).T, len(values) - d
    noise = differenced @ np.linalg.solve(b @ of_w @ b.T, differenced) / count
    likelihood = -(count * (np.log(2 * np.pi * noise) + 1) + np.linalg.slogdet(b @ of_w @ b.T)[1]) / 2  # eq. 5
    projection = inverse @ np.append(values[:d], gain @ differenced)  # eq. 6
    return likelihood, projection, noise * inverse[:, d:] @ (of_w - gain @ b @ of_w) @ inverse[:, d:].T


def raked(values, variance, matrix, right):
    """Dagum and Cholette's formula. Where rows conflict, the pseudo-inverse misses them least in least squares."""
    root = np.sqrt(variance)
    return values + root * (np.linalg.pinv(matrix * root, rcond=1e-11) @ (right - matrix @ values))


def raked_within_bounds(values, variance, matrix, right, is_inequality, sign):
    """The same with inequalities (at most `right`) and signs, by DAQP."""
    equal, root = ~is_inequality, np.sqrt(variance)
    unbounded = raked(values, variance, matrix[equal], right[equal])
    free = null_space(matrix[equal] * root, rcond=1e-11) if equal.any() else np.eye(len(values))
    effect = root[:, None] * free
    rows = np.vstack([matrix[is_inequality], -np.diag(sign)])
    room = np.append(right[is_inequality], np.zeros(len(sign))) - rows @ unbounded + 1e-10  # a hair, as above
    movable = np.abs(rows @ effect).max(axis=1, initial=0) > 1e-9
    if not movable.any():
        return unbounded
    move, _, status, _ = daqp.solve(
        np.eye(free.shape[1]),
        np.zeros(free.shape[1]),
        (rows @ effect)[movable],
        room[movable],
        np.full(movable.sum(), -1e30),
        np.zeros(movable.sum(), dtype=np.int32),
        primal_tol=1e-10,
        iter_limit=10_000,
    )
    assert status == 1
    return unbounded + effect @ move


def log_of_mean_factor(log_factors, year):
    """What brings log-additive seasonal factors to a mean of 1 in the year around each step, or the nearest year."""
    firsts = np.clip(np.arange(len(log_factors)) - year // 2, 0, len(log_factors) - year)
    return np.log([np.exp(log_factors[first : first + year]).mean() for first in firsts])
