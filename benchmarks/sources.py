"""The SEC's six files, from their paths to a result; and a workbook, written and then recalculated by LibreOffice.

The workbooks' figures are simulated. LibreOffice's `soffice` must be on the path.

python benchmarks/sources.py
"""

import gzip
import io
import json
import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import truth
from measure import HEADING, best_times, ms, report

import pdcal

LABELS = ["FY22A", "FY23A", "FY24A", "Q1 FY25A", "FY25E", "FY26E"]


def read_and_convert():
    paths = sorted((truth.DATA / "companyfacts").glob("*.json.gz"))
    for target in ("Y", "Q", "LTM"):
        ours, loading = best_times(
            lambda target=target: pdcal.read_companyfacts(paths).to(target),
            lambda: [json.loads(gzip.decompress(path.read_bytes())) for path in paths],
        )
        report(
            f"Six companyfacts files to `{target!r}`: times loading them", ours / loading, f"{ms(ours)}, {ms(loading)}"
        )


def companies(count):
    rng = np.random.default_rng(0)
    sales = 100 * 1.08 ** np.array([0, 1, 2, 3, 3, 4]) * [1, 1, 1, 0.25, 1, 1] * rng.lognormal(0, 0.03, (count, 6))
    table = pd.DataFrame({"firm": np.arange(count).repeat(6), "label": LABELS * count, "sales": sales.ravel().round(1)})
    return table.assign(fye=rng.integers(1, 13, count).repeat(6))


def fitted(table, method="auto"):
    return table.calendarize(values="sales", by="firm", period="label", year_end="fye").fit("Y", method=method)


def write():
    many, few = best_times(
        *(lambda fit=fit: fit.to_excel(io.BytesIO()) for fit in map(fitted, map(companies, (2000, 200))))
    )
    report("A workbook of 2,000 series: times that of 200", many / few, f"{ms(many)}, {ms(few)}")


def recalculate(method):
    """Each company's estimate for FY25 is raised by 5%, in the workbook and in the table."""
    table = companies(50)
    before = fitted(table, method)
    table.loc[table["label"] == "FY25E", "sales"] *= 1.05
    with tempfile.TemporaryDirectory() as folder:
        before.to_excel(path := Path(folder, "changed.xlsx"))
        book = openpyxl.load_workbook(path)
        (cells,) = (column[1:] for column in book["Spans"].columns if column[0].value == "value")
        for cell, value in zip(cells, table["sales"], strict=True):
            cell.value = value
        book.save(path)
        command = ["soffice", "--headless", "--convert-to", "xlsx", "--outdir", Path(folder, "calculated"), path]
        subprocess.run(command, check=True, capture_output=True)
        found = pd.read_excel(Path(folder, "calculated", path.name), index_col=0).to_numpy()
    old, new = (own.estimates.unstack().to_numpy() for own in (before, fitted(table, method)))
    moved, missed = (np.nanmax(np.abs(own / new - 1)) for own in (old, found))
    print(f"{method}: figures move by up to {moved:.1%}, and LibreOffice's miss pdcal's by up to {missed:.1e}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", pdcal.CalendarizeWarning)
    print(HEADING)
    read_and_convert()
    write()
    for method in ("proportional", "auto"):
        recalculate(method)
