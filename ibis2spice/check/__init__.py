"""Test benches and verdicts."""
