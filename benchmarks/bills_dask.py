"""Simulated bills to calendar months, from Parquet to Parquet, on two worker processes of 2 GB each.

The peer is Dask's groupby-sum by meter and month, which puts each whole bill in the month of its last day.
Run it as `python benchmarks/bills_dask.py [--rows N]`, on Linux or macOS.
"""

import argparse
import logging
import resource
import sys
import tempfile
import time
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
import simulated
from distributed import Client, LocalCluster

import pdcal.dask  # noqa: F401

BILLS_A_METER = 10
METERS_A_FILE = 50_000


def write_bills(folder, meters):
    folder.mkdir()
    for first in range(0, meters, METERS_A_FILE):
        piece = simulated.bills(min(METERS_A_FILE, meters - first), BILLS_A_METER)
        piece.assign(id=piece["id"] + first).to_parquet(folder / f"{first:012}.parquet", index=False)


def convert(bills):
    return bills.calendarize(values="v", by="id").to_calendar_month()


def group_and_sum(bills):
    months = bills.assign(month=bills["end"].dt.year * 12 + bills["end"].dt.month)
    return months.groupby(["id", "month"])["v"].sum(split_out=bills.npartitions).reset_index()


def peak_bytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def run(job, source, output):
    """The seconds and each worker's peak memory. A new cluster keeps one job's peak out of the other's."""
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            memory_limit="2GB",
            silence_logs=logging.ERROR,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
            local_directory=output.parent / "scratch",
        ) as cluster,
        Client(cluster) as client,
    ):
        workers = set(client.nthreads())
        began = time.perf_counter()
        job(dd.read_parquet(source)).to_parquet(output, write_index=False)
        seconds, peaks = time.perf_counter() - began, client.run(peak_bytes)
    if set(peaks) != workers:
        raise SystemExit("A worker was restarted, so the job does not fit in memory.")
    return seconds, sorted(peaks.values())


def check(source, output, meters):
    """Compare a sample of meters with pandas, and return its size."""
    sample = np.random.default_rng(0).choice(meters, min(meters, 2_000), replace=False).tolist()
    bills, months = (pd.read_parquet(folder, filters=[("id", "in", sample)]) for folder in (source, output))
    months = months.sort_values(["id", "period"], ignore_index=True)
    pd.testing.assert_frame_equal(months, convert(bills).reset_index(), rtol=1e-9)
    return len(sample)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=20_000_000, help="how many bills to simulate")
    meters = max(parser.parse_args().rows // BILLS_A_METER, 1)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_bills(folder / "bills", meters)
        print(f"{meters * BILLS_A_METER:,} simulated bills for {meters:,} meters\n")
        print("| Job | Time | Each worker's peak memory |\n|---|---|---|")
        for title, job in (("pdcal, to calendar months", convert), ("Dask's groupby-sum", group_and_sum)):
            seconds, peaks = run(job, folder / "bills", folder / job.__name__)
            memory = " and ".join(f"{peak / 1e6:,.0f} MB" for peak in peaks)
            print(f"| {title} | {seconds:.1f} s | {memory} |", flush=True)
        print(
            f"\nThe output equals pandas' for {check(folder / 'bills', folder / 'convert', meters):,} sampled meters."
        )


if __name__ == "__main__":
    main()
