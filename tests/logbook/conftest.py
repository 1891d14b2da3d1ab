from tests.logbook.fixtures import home, logbook

__all__ = ["home", "logbook"]
