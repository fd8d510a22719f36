"""The security master, halts and closures."""
