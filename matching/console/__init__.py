"""The specialist's console."""
