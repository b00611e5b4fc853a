import itertools

import pytest

from ibis2spice.base.diagnostics import Log
from ibis2spice.circuit.analyses import Transient
from ibis2spice.circuit.elements import Resistor
from ibis2spice.circuit.netlist import Circuit
from ibis2spice.reference.engine import simulate

CACHES = itertools.count()


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """Compile the reference solver once, before any worker starts, and not in a test that reads standard error."""
    if not hasattr(session.config, "workerinput"):
        simulate(Circuit("", (Resistor("r", ("a", "0"), 1.0),)), Transient(1.0, 1.0), Log())


@pytest.fixture(params=["ngspice", "reference"])
def engine(request):
    return request.param


@pytest.fixture(autouse=True)
def own_cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.getbasetemp() / f"cache{next(CACHES)}"))
