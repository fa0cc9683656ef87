"""Pytest plugin: fail a test in which our code makes a deprecated or blocking call."""

import logging

import pytest

DOMAIN = "modbus_meters"
# Home Assistant logs these rather than raising Python warnings.
SYMPTOMS = ("deprecated", "blocking call", "Detected that", "stop working")


class Collector(logging.Handler):
    """Keeps the log messages that blame the integration for such a call."""

    def __init__(self):
        super().__init__(logging.WARNING)
        self.messages = []

    def emit(self, record):
        """Keep the record's message if it is one of those."""
        message = record.getMessage()
        if DOMAIN in message and any(symptom in message for symptom in SYMPTOMS):
            self.messages.append(message)


def pytest_configure(config):
    """Turn Python's deprecation warnings into errors, where our code is the caller."""
    config.addinivalue_line(
        "filterwarnings", r"error::DeprecationWarning:(custom_components|meterlab)\..*"
    )


@pytest.fixture(autouse=True)
def _fail_on_logged_warnings():
    collector = Collector()
    logging.getLogger().addHandler(collector)
    yield
    logging.getLogger().removeHandler(collector)
    if collector.messages:
        pytest.fail("\n".join(collector.messages), pytrace=False)
