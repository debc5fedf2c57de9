"""The background of a fixed camera, and masks of what moves in front of it."""
