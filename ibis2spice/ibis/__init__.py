"""IBIS text to records. No physics."""
