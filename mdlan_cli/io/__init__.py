"""Files in and out. Nothing here prints."""
