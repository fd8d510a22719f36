"""What every app stands on: the clock, the calendar, the audit log, forms and the API base."""
