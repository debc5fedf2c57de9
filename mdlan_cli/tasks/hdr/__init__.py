"""Ghost-free radiance, and a photograph of it, from an exposure bracket. Start reading at `pipeline`."""
