"""Physics: from what a file says to circuits that behave that way."""
