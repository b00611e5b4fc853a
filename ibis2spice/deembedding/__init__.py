"""Take a subcircuit out of the V-T tables that were measured with it in place."""
