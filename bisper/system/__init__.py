"""Files, checksums, memory and threads."""
