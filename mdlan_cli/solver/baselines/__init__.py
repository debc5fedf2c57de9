"""The paper's comparison methods, one module each. docs/baselines.md gives their settings."""
