"""A buffer's subcircuit while it is being put together."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from ibis2spice.base.diagnostics import Log
from ibis2spice.buffers.tables.buffer import TABLES, Buffer
from ibis2spice.buffers.tables.iv_curves import IvCurve, against_ground
from ibis2spice.circuit.elements import Behavioural, Element, Source
from ibis2spice.circuit.expressions import GROUND, Expr, Voltage, call, is_high

# A device whose K is below this counts as off.
K_OFF = 0.02


def logic(node: str, *, negated: bool = False) -> Expr:
    return call("<", Voltage(node), 0.5) if negated else is_high(Voltage(node))


class BufferNetlist:
    """`pad` is the node that the I-V tables act on: the port, or the inner side of a final stage."""

    def __init__(self, buffer: Buffer, log: Log, pad: str = "pad") -> None:
        self.buffer, self.log, self.pad = buffer, log, pad
        self.elements: list[Element] = []
        self.devices: list[str] = []
        """The nodes that carry the K of a driver's pullup or pulldown."""
        self._supplies = {0.0: GROUND}

    def add(self, note: str, elements: Iterable[Element]) -> None:
        self.elements += [replace(element, note=note) if k == 0 else element for k, element in enumerate(elements)]

    def supply(self, name: str, volts: float) -> str:
        """The node of an ideal source, which is made when it is first wanted."""
        if volts not in self._supplies:
            self._supplies[volts] = node = name + f"_{len(self._supplies)}" * (name in self._supplies.values())
            self.elements.insert(0, Source(f"v_{node}", (node, GROUND), "v", volts, note=f"Supply of {volts:g} V"))
        return self._supplies[volts]

    @property
    def powers_itself(self) -> bool:
        """Its rails are then fixed and hidden, so that a table needs no node but the pad."""
        return not self.buffer.options.external_supply or not self.buffer.kind.rails

    def rail(self, key: str, of: Buffer | None = None) -> str:
        """The node of a rail; with `of`, that of a submodel or scheduled model, whose voltage may be its own."""
        if key == GROUND:
            return GROUND
        buffer, kind = self.buffer, self.buffer.kind
        volts = (of or buffer).rails[key]
        if self.powers_itself:
            return self.supply(key, volts)
        port = key if key in kind.rails else {"pu": "pc", "pd": "pu" if kind.drives else "gc"}[key]
        if volts == buffer.rails[port] or (kind.ecl and key == "pd"):
            return port
        if buffer.options.moving_rails:
            model = (of or buffer).model
            message = f"the {TABLES[key]} rail of {model.name} has no node at its {volts:g} V, and is held there"
            self.log.warn("fixed-rail", message, model.where)
        return self.supply(f"own_{key}", volts)

    def reference(self) -> str:
        """The node of the external reference."""
        buffer = self.buffer
        if buffer.options.reference_port:
            return "ext"
        middle = (buffer.rails["pc"] + buffer.rails["gc"]) / 2
        wishes = (buffer.options.extras.vref, buffer.figure("external reference"), middle)
        return self.supply("vref", next(volts for volts in wishes if volts is not None))

    @property
    def enabled(self) -> Expr | float:
        if self.buffer.kind.enable:
            return logic("en_state", negated=self.buffer.model.active_low)
        return float(self.buffer.kind.drives)

    def in_mode(self, mode: str) -> Expr | float:
        """1 while the buffer is in the mode, and 0 otherwise."""
        return {"all": 1.0, "driving": self.enabled, "non-driving": 1 - self.enabled}[mode]

    def table(
        self,
        key: str,
        tag: str,
        curve: IvCurve,
        factor: Expr | float,
        *,
        of: Buffer | None = None,
        shift: Expr | float = 0.0,
    ) -> None:
        """The current of one I-V table, times a factor."""
        if not curve.amps.any() or factor == 0:
            return
        if self.powers_itself:
            rail, amps = GROUND, against_ground([curve]).expression(self.pad, GROUND, shift)
        else:
            rail = self.rail(curve.rail, of)
            amps = curve.expression(self.pad, rail, shift)
        source = Behavioural(TABLES[key].replace(" ", "_") + tag, (self.pad, rail), "i", factor * amps)
        self.add(f"[{TABLES[key].title()}]" + f" of {tag[1:]}" * bool(tag), [source])
