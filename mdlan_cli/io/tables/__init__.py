"""Matrices in CSV, NumPy and MATLAB files."""
