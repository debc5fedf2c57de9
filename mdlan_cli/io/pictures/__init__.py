"""One picture in or out: formats, depth, EXIF, RAW and radiance."""
