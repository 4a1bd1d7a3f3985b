"""Timing and memory, for comparisons made within one run."""

import gc
import time
import tracemalloc


def time_of(job):
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def best_times(*jobs, seconds=3.0, least=3):
    """The shortest time of each job. They take turns, so that a busy moment hurts them all alike."""
    best, began, rounds = [float("inf")] * len(jobs), time.perf_counter(), 0
    while rounds < least or time.perf_counter() - began < seconds:
        for i, job in enumerate(jobs):
            best[i] = min(best[i], time_of(job))
        rounds += 1
    return best


def peak_bytes(job):
    """The most memory that Python and numpy held beyond the job's input, its result included."""
    gc.collect()
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


HEADING = "| Case | Figure | Times compared |\n|---|--:|---|"


def report(name, figure, detail=""):
    """Print a row of a table in docs/speed.md."""
    shown = f"{figure:,.0f}" if figure >= 100 else f"{figure:.{1 if figure >= 2 else 2}f}"
    print(f"| {name} | {shown} | {detail} |", flush=True)


def ms(seconds):
    return f"{seconds * 1e3:,.0f} ms" if seconds >= 0.02 else f"{seconds * 1e3:.2f} ms"
