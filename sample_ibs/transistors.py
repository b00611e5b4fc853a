"""The transistor-level circuits from which the sample IBIS files are measured. Tests use them as the truth."""

from __future__ import annotations

from dataclasses import dataclass

from ibis2spice.circuit.elements import Capacitor, Controlled, Element, ModelCard, Resistor, Semiconductor, Subcircuit
from ibis2spice.circuit.expressions import Voltage

PORTS = ("pad", "in", "en", "vdd", "vss")


@dataclass(frozen=True)
class Process:
    supply: float
    strength: float
    threshold: float


PROCESSES = {"typ": Process(3.3, 1.0, 0.6), "min": Process(3.0, 0.8, 0.68), "max": Process(3.6, 1.2, 0.52)}


class _Schematic:
    """Square-law MOSFETs, 0.4 um long. Widths are in um."""

    def __init__(self, process: Process) -> None:
        self.elements: list[Element] = []
        self._supply = process.supply
        shared = (("level", 1.0), ("lambda", 0.04), ("cgso", 1.2e-9), ("cgdo", 2.5e-10))
        self._models = {
            "n": ModelCard("nch", "nmos", (*shared, ("kp", 90e-6 * process.strength), ("vto", process.threshold))),
            "p": ModelCard("pch", "pmos", (*shared, ("kp", 36e-6 * process.strength), ("vto", -process.threshold))),
        }

    def mos(self, kind: str, drain: str, gate: str, source: str, width: float, body: str = "") -> None:
        nodes = (drain, gate, source, body or ("vss" if kind == "n" else "vdd"))
        size = (("w", width * 1e-6), ("l", 0.4e-6))
        self.elements.append(Semiconductor(f"m{len(self.elements)}", nodes, "m", self._models[kind], size))

    def load(self, node: str, farads: float) -> None:
        self.elements.append(Capacitor(f"c{node}", (node, "vss"), farads))

    def inverter(self, source: str, out: str, width: float, farads: float) -> None:
        self.mos("n", out, source, "vss", width)
        self.mos("p", out, source, "vdd", 2.5 * width)
        self.load(out, farads)

    def logic_input(self, port: str, farads: float) -> None:
        """From 0 and 1 V to the supply, then two inverters: `port`_b is the complement, and `port`_t the true."""
        self.elements.append(Controlled(f"e{port}", (f"{port}_core", "vss"), "v", Voltage(port), self._supply))
        self.inverter(f"{port}_core", f"{port}_b", 2, farads)
        self.inverter(f"{port}_b", f"{port}_t", 4, 2 * farads)

    def pad(self, farads: float, pullup: tuple[str, float] | None, pulldown: tuple[str, float]) -> None:
        """The output devices, whose drain junctions are the clamps."""
        self.load("pad", farads)
        self.mos("n", "pad", pulldown[0], "vss", pulldown[1], "substrate")
        self.elements.append(Resistor("rsubstrate", ("substrate", "vss"), 4.0))
        if pullup:
            self.mos("p", "pad", pullup[0], "vdd", pullup[1], "well")
            self.elements.append(Resistor("rwell", ("well", "vdd"), 4.0))


def io_buffer(process: Process) -> Subcircuit:
    """A NAND gate drives the pullup and a NOR gate the pulldown, so that one is off before the other is on."""
    s = _Schematic(process)
    s.logic_input("in", 0.2e-12)
    s.logic_input("en", 0.2e-12)
    for signal in ("in_t", "en_t"):
        s.mos("p", "gate_p", signal, "vdd", 22)
    s.mos("n", "gate_p", "in_t", "nand", 9)
    s.mos("n", "nand", "en_t", "vss", 9)
    for signal in ("in_t", "en_b"):
        s.mos("n", "gate_n", signal, "vss", 6)
    s.mos("p", "gate_n", "in_t", "nor", 14)
    s.mos("p", "nor", "en_b", "vdd", 14)
    for node, farads in (("gate_p", 0.5e-12), ("gate_n", 0.35e-12), ("nand", 5e-15), ("nor", 5e-15)):
        s.load(node, farads)
    s.pad(2e-12, ("gate_p", 180), ("gate_n", 75))
    return Subcircuit("io_buffer", PORTS, tuple(s.elements))


def protected_buffer(process: Process) -> Subcircuit:
    """With the well of subcircuit `esd` in stages.iss on its pad."""
    well = Resistor("resd", ("pad", "esd"), 20.0), Capacitor("cesd", ("esd", "vss"), 3e-12)
    return Subcircuit("protected_buffer", PORTS, (*io_buffer(process).elements, *well))


def open_drain(process: Process) -> Subcircuit:
    s = _Schematic(process)
    s.logic_input("in", 0.2e-12)
    s.inverter("in_t", "gate_n", 2.5, 0.5e-12)
    s.pad(1.8e-12, None, ("gate_n", 90))
    return Subcircuit("open_drain", PORTS, tuple(s.elements))


def receiver(process: Process) -> Subcircuit:
    """An inverter behind two protection devices that are always off."""
    s = _Schematic(process)
    s.pad(1.2e-12, ("vdd", 60), ("vss", 60))
    s.inverter("pad", "seen_b", 2, 20e-15)
    return Subcircuit("receiver", PORTS, tuple(s.elements))
