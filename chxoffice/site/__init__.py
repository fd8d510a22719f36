"""The roof, which sees every app: Today, addresses, health, the server and backups."""
