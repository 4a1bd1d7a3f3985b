"""Small tables of company figures, all made up."""

import pandas as pd

import pdcal

JUNE = pdcal.FiscalCalendar("JUN")
LABELLED = {"period": "label", "year_end": "JUN", "values": "value"}


def labelled(figures, **columns):
    """From a dict of fiscal labels and their values."""
    return pd.DataFrame({"label": list(figures), "value": [*map(float, figures.values())], **columns})


def dated(*rows, columns=("start", "end", "value", "filed")):
    return pd.DataFrame(rows, columns=list(columns[: len(rows[0])]))
