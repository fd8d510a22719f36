from reviews.erroneous.procedure import disruption, review, unwind

__all__ = ["disruption", "review", "unwind"]
