"""What a member may send: its own limits and kill switch, and suspension by the Exchange."""
