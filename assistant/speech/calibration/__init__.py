"""Fits a calibration to decoded calls whose true words are known. Start at `fitting`."""
