"""The specialist's console, on its page and over REST."""
