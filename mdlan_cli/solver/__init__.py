"""Matrices in, a decomposition out. No files, no printing."""
