"""Put a buffer into a PySpice circuit."""

from __future__ import annotations

import contextlib
import hashlib
import re
from collections.abc import Mapping
from typing import Any

from ibis2spice.base.diagnostics import InputError, SimulatorError
from ibis2spice.base.files import StrPath
from ibis2spice.buffers.options import ModelOptions
from ibis2spice.ngspice.locate import library_path
from ibis2spice.ngspice.session import lend_to_pyspice
from ibis2spice.tasks.converting import Library, convert


def place_buffer(
    circuit: Any,
    name: str,
    file: StrPath,
    model: str,
    nodes: Mapping[str, object],
    *,
    corner: str = "typ",
    external_supply: bool = False,
    options: ModelOptions | None = None,
) -> Library:
    """Add the instance X`name` and its subcircuit to a PySpice `Circuit`.

    `nodes` gives a node for each port, such as {"pad": "out", "in": "data"}; only `rx` may be left out.
    The result holds the conversion's warnings. PySpice is told where ngspice is, so that `circuit.simulator()` works.
    """
    library = convert(file, [model], [corner], external_supply=external_supply, options=options)
    entry, given = library.subcircuits[0], {"rx": f"{name}_rx", **nodes}
    if not set(nodes) <= set(entry.ports) <= set(given):
        raise InputError(
            "bad-ports",
            f"model {entry.model} has the ports {', '.join(entry.ports)}; the nodes given are for {', '.join(nodes)}",
        )
    # One model may be placed with several sets of options, which must not share a name.
    title = f"{entry.name}_{hashlib.sha256(library.text.encode()).hexdigest()[:6]}"
    text = re.sub(rf"\b{entry.name}", title, library.text)
    if text not in circuit.raw_spice:
        circuit.raw_spice += text
    with contextlib.suppress(SimulatorError):  # a netlist can be built without ngspice
        lend_to_pyspice(library_path())
    circuit.X(name, title, *(given[port] for port in entry.ports))
    return library
