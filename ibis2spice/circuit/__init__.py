"""The simulator-neutral circuit: elements, subcircuits and analyses. Frozen, in SI units."""
