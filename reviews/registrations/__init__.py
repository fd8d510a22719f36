"""Market makers (Article XXA, Rule 6): applications, registrations and the duty to quote."""
