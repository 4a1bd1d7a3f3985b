import os
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=int(os.environ.get("PDCAL_EXAMPLES", "60")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture
def rng():
    """A generator of the test's own, so that its numbers do not depend on which tests ran before."""
    return np.random.default_rng(0)


@pytest.fixture
def frequent_switches():
    """Threads take turns often enough for a race to show."""
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(interval)


@pytest.fixture(scope="session")
def shared():
    """Other programs' output and real data, which are not pdcal's to distribute."""
    if not SHARED.is_dir():
        reason = "the reference data are not in a folder called shared beside the checkout"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    return SHARED
