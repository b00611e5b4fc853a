"""HSPICE deck text to circuits: lexing, expressions, parameters, elements and sweeps."""
