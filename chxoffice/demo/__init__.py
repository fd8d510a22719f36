"""The demo: a sandbox, its accounts, and a simulated market."""
