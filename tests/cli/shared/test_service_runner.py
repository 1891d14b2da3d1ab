import logging
import sys

from assistant.cli.shared.service_runner import DiscreetFormatter


def test_a_logged_error_gives_its_place_and_not_its_words():
    try:
        int("treno 8642 fermo a Agropoli")
    except ValueError:
        record = logging.LogRecord("uvicorn.error", logging.ERROR, "", 0, "failed\x1b[2J", (), sys.exc_info())
    logged = DiscreetFormatter().format(record)
    assert "ValueError in test_a_logged_error" in logged
    assert "Agropoli" not in logged and "\x1b" not in logged
