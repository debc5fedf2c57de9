"""One way to match two pictures, fit a warp between them, check it, and fall back."""
