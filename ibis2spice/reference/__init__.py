"""Our own modified nodal analysis: a second opinion that shares no code with the ngspice back end."""
