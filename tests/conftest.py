import pytest
from hypothesis import HealthCheck, settings

from pepsbench.linalg.threads import use_threads

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=25,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def one_thread():
    with use_threads(1):
        yield
