"""Shadows, highlights and specks removed from aligned pictures of one face."""
