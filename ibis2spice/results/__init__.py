"""Measurements, waveform files and comparison."""
