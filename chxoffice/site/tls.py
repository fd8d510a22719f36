import ssl


def context(certificate: str | None, key: str | None) -> ssl.SSLContext | None:
    """A server's, if it has a certificate. Raises OSError."""
    if not certificate:
        return None
    made = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    made.load_cert_chain(certificate, key, password="")
    return made
