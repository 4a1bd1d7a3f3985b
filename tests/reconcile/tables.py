"""Simulated tables that add up, and the dense solution of raking them."""

import numpy as np
import pandas as pd

MONTHS = pd.period_range("2018-01", periods=48, freq="M")


def simulated_months(rng, count):
    """Series of different sizes, trends and seasons."""
    time = np.arange(len(MONTHS))[:, None]
    logs = rng.normal(0, 0.05, (len(MONTHS), count)).cumsum(axis=0) + 0.2 * np.sin(
        time / 1.91 + rng.uniform(0, 6, count)
    )
    return np.exp(logs + rng.uniform(1, 5, count))


def cut(values, length, offset, combine=np.sum, **labels):
    """Rows of so many months from an offset."""
    starts = np.arange(offset, len(MONTHS) - length + 1, length)
    figures = [combine(values[start : start + length]) for start in starts]
    return pd.DataFrame({**labels, "start": MONTHS[starts], "end": MONTHS[starts + length - 1], "value": figures})


def two_way(rng, rows=2, columns=3, combine=np.sum):
    """Provinces by trades with all their margins. Each series has its own length of span and year end."""
    inner = simulated_months(rng, rows * columns).reshape(-1, rows, columns)
    full = np.concatenate([inner, inner.sum(axis=1, keepdims=True)], axis=1)
    full = np.concatenate([full, full.sum(axis=2, keepdims=True)], axis=2)
    provinces, trades = [*"ABCDEF"[:rows], "Canada"], [*"uvwxyz"[:columns], "All"]
    parts = []
    for i, j in np.ndindex(full.shape[1:]):
        length = rng.choice([3, 6])
        parts.append(cut(full[:, i, j], length, rng.integers(length), combine, province=provinces[i], trade=trades[j]))
    return pd.concat(parts, ignore_index=True)


def dense_factors(table, before, equations):
    """The alterabilities of docs/papers.md for series with no pattern. `equations` has a row for each month."""
    own, shown, covered = {}, {}, {}
    for key, rows in table.groupby(["province", "trade"]):
        values = rows["value"].to_numpy()
        surprises = values[1:-1] - (values[:-2] + values[2:]) / 2
        own[key], shown[key] = np.mean(surprises**2) / values.mean(), len(surprises)
        covered[key] = pd.Series((rows["start"].min() <= MONTHS) & (rows["end"].max() >= MONTHS))
    own, shown = pd.Series(own), pd.Series(shown)
    logs = np.log((own / own.mean()).clip(1e-4))
    factors = np.exp((logs - 3 / shown / logs).where(shown * logs**2 > 3, 0) / 2).to_numpy().repeat(len(MONTHS))
    inner = equations[np.abs(equations) @ ~pd.concat(covered).to_numpy() == 0]
    sizes = own.mean() * np.abs(inner) * np.abs(before)
    return factors + max(((inner @ before) ** 2).sum() - (sizes @ factors).sum(), 0) / sizes.sum()


def dense_rake(x, factors, matrix, right):
    """x + V A' pinv(A V A') (g - A x), with V the diagonal of factors * |x|."""
    root = np.sqrt(factors * np.abs(x))
    return x + root * (np.linalg.pinv(matrix * root, rcond=1e-11) @ (right - matrix @ x))


def two_way_misses(result):
    """Of the periods that all series have."""
    wide = result.unstack(["province", "trade"]).dropna()
    assert len(wide)
    across = wide.xs("Canada", axis=1, level=0) - wide.drop(columns="Canada", level=0).T.groupby("trade").sum().T
    down = wide.xs("All", axis=1, level=1) - wide.drop(columns="All", level=1).T.groupby("province").sum().T
    return np.abs(np.append(across, down))
