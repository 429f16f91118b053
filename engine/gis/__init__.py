"""Files and geometry in, files out. Nothing here imports torch."""
