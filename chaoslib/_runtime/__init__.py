"""Machinery beneath the physics: compilation, threads, Ctrl-C and collected warnings."""
