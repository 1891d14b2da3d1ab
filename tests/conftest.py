import os
import signal

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--cases", type=int, default=1000, help="how many cases the common-words property tries")


def pytest_configure(config):
    """The user's token, logbook and models play no part. `make test` downloads the default model to this folder."""
    for name in [name for name in os.environ if name.startswith("INTESO_")]:
        del os.environ[name]
    os.environ["INTESO_MODELS"] = str(config.rootpath / "build" / "test-models")
    # A shell's background job ignores Ctrl-C, and the commands that tests interrupt would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session", autouse=True)
def _scratch_home(tmp_path_factory):
    os.environ["INTESO_HOME"] = str(tmp_path_factory.mktemp("home"))
