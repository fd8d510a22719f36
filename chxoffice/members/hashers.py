from django.contrib.auth.hashers import Argon2PasswordHasher


class Argon2(Argon2PasswordHasher):
    """OWASP's settings. Django's take 100 MiB and eight threads from a server that is trading."""

    time_cost, memory_cost, parallelism = 2, 19 * 1024, 1
