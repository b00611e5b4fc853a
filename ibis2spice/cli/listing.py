from __future__ import annotations

import click

import ibis2spice
from ibis2spice.cli.output import Outcome, reporting, table


@click.command("list")
@click.argument("file")
@reporting
def command(file: str) -> Outcome:
    """Show the components, pins, selectors and models of an IBIS file.

    \b
    Example:
      ibis2spice list sample_ibs/demo.ibs
    """
    found = ibis2spice.contents(file)
    parts = [f"{found.file}: IBIS {found.version}"]
    for component in found.components:
        partner = dict(component.diff_pins) | {b: a for a, b in component.diff_pins}
        rows = [(pin.name, pin.signal, pin.model, partner.get(pin.name, "")) for pin in component.pins]
        pins = table(("pin", "signal", "model", "pairs with" if partner else ""), rows)
        parts.append(f"Component {component.name}, by {component.manufacturer or 'an unnamed maker'}\n{pins}")
    if found.selectors:
        parts.append(table(("selector", "models"), [(name, " ".join(of)) for name, of in found.selectors.items()]))
    models = [
        (
            m.name,
            m.type,
            None if m.supply is None else f"{m.supply:g} V",
            " ".join(m.corners),
            f"{m.rising_waveforms}+{m.falling_waveforms}" if m.rising_waveforms + m.falling_waveforms else None,
            ", ".join(m.data),
        )
        for m in found.models
    ]
    if models:
        parts.append(table(("model", "type", "supply", "corners", "V-T", "data"), models))
    parts += [f"Package model {name}, with pins {' '.join(pins)}" for name, pins in found.packages.items()]
    parts += [f"Board {name}, with nets {' '.join(nets)}" for name, nets in found.boards.items()]
    data = {
        name: getattr(found, name)
        for name in ("file", "version", "components", "selectors", "models", "packages", "boards")
    }
    return Outcome("\n\n".join(parts), data, found.diagnostics)
