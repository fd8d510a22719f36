"""Clearly erroneous trades, disruptions and unwinds (Article XXA, Rules 5 and 7)."""
