"""The control block of a translated deck: its analyses, outputs and measurements in ngspice's own language."""
