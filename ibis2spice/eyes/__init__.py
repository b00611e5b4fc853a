"""One judge of a digital signal, wherever it comes from. `judge.py` is the way in."""
