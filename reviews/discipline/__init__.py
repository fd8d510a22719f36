"""Proceedings (Article XVII) and fines for minor violations (Article XII, Rule 9)."""
