"""Django's PostgreSQL backend, with a bounded pool and timeouts. It suits PgBouncer."""
