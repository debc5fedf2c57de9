"""Matrices in, a decomposition out. No files, no pictures library, no printing."""
