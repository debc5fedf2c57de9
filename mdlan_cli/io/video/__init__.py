"""Video streams in, and previews out."""
