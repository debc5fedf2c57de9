"""Stacks in, results out. No files, no printing."""
