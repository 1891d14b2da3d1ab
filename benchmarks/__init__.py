"""Measures speed, memory and accuracy. Each benchmark runs with `python -m benchmarks.NAME`.

`synthetic_calls` and `readback_faults` are not benchmarks: they make the calls for `speech`.
"""
