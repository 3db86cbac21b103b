"""Settings shared by every test."""

import matplotlib
from hypothesis import HealthCheck, settings

matplotlib.use("Agg")

# Seeded, and with no deadline, since a first call may compile.
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
