"""The trading models, one module each, by the name that a `security` command gives."""

from matching.engine.market import Market
from matching.engine.models.ebook import ElectronicBook

MODELS: dict[str, type[Market]] = {"ebook": ElectronicBook}
