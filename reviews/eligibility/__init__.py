"""Which securities are in the Electronic Book (Rule 1), and their primary markets (Rule 3(b))."""
