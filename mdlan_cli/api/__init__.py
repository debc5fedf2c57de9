"""The part of the public API that needs files as well as arrays."""
