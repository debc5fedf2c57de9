"""Frames and truth in; pictures, video and the result folder out."""
