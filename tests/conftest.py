import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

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
# Hypothesis also draws numbers from the modules loaded so far, which vary with the tests' order.
providers._get_local_constants = providers.Constants


@pytest.fixture(autouse=True, scope="session")
def one_thread():
    with use_threads(1):
        yield


def pytest_collection_modifyitems(items):
    """The few long tests of the workflow go first, so that no core waits for them at the end."""
    items.sort(key=lambda item: item.path.parent.name != "workflow")
