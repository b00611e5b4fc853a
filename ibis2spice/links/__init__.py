"""A driver, a channel and a receiver, with no deck to write."""
