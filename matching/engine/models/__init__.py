"""The trading models, one module each, by the name that a `security` command gives."""

from matching.engine.market import Market
from matching.engine.models.dpm import PreferredDPM
from matching.engine.models.ebook import ElectronicBook
from matching.engine.models.matching_system import MatchingSystem
from matching.engine.models.specialist import Specialist

MODELS: dict[str, type[Market]] = {
    "ebook": ElectronicBook,
    "matching_system": MatchingSystem,
    "specialist": Specialist,
    "dpm": PreferredDPM,
}
