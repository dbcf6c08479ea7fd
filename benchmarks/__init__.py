"""Measurements of speed and memory. `python -m benchmarks` runs them; docs/performance.md has the method."""
