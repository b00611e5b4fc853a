"""Lossy lines and S-parameters in time, by convolution."""
