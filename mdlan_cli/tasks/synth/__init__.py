"""The paper's experiments on planted matrices."""
