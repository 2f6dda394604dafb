"""Measured data: tables with few digits, and spectra with a floor."""
