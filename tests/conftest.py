import os
import signal
import threading

import pytest
from hypothesis import HealthCheck, settings

from assistant.speech.acoustic import catalogue
from assistant.talk_model import installation
from tests import support

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--cases", type=int, default=1000, help="how many cases the common-words property tries")
    parser.addoption("--quick", action="store_true", help="skip the tests that need a model or a system program")


def pytest_configure(config):
    """The user's token, logbook and models play no part. `make test` downloads the default model to this folder."""
    for name in [name for name in os.environ if name.startswith("INTESO_")]:
        del os.environ[name]
    os.environ["INTESO_MODELS"] = str(config.rootpath / "build" / "test-models")
    if config.getoption("quick"):
        _without_models_or_programs()
    # A shell's background job ignores Ctrl-C, and the commands that tests interrupt would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)


def _without_models_or_programs():
    """Skips a test when it asks for one, since many tests need a model for only some of their cases."""
    os.environ["INTESO_MODELS"] += "-none"
    support.QUICK = True
    catalogue.choose, installation.load = _skipping(catalogue.choose), _skipping(installation.load)


def _skipping(load):
    """Another thread or process cannot skip the test, so it finds no model. Mark such a test `slow`."""

    def skip_or_load(*arguments):
        if threading.current_thread() is threading.main_thread():
            pytest.skip("it needs a model")
        return load(*arguments)

    return skip_or_load


@pytest.fixture(scope="session", autouse=True)
def _scratch_home(tmp_path_factory):
    os.environ["INTESO_HOME"] = str(tmp_path_factory.mktemp("home"))
