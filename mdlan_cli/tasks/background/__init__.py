"""The background of a clip, and masks of what moves in front of it. Start reading at `pipeline`."""
