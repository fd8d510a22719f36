"""The clock, the calendar, the audit log, roles and errors."""
