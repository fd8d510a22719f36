"""What every kind of case shares: a timeline, papers, deadlines, decisions, and its three faces."""
