"""Order entry: connections in, commands out."""
