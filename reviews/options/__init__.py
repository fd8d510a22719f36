"""Options classes: their series, appointments, quoting duties and surveillance."""
