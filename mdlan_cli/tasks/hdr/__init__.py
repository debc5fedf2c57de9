"""A ghost-free radiance map, and a picture of it, from an exposure bracket."""
