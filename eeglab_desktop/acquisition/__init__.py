"""Private. Reading a source, recording it, and judging its signal."""
