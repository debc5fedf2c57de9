"""One module a command: its settings and a monitor in, a result folder out. Nothing here prints."""
