"""The durable log of commands, and the one writer for each partition that runs them."""
