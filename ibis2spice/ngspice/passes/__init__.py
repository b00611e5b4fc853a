"""Passes that fit a circuit to its deck, so that ngspice has less to do. `pipeline.py` gives their order."""
