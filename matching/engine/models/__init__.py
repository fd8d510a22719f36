"""The trading models, one module each, by the name that a `security` command gives."""

from matching.engine.models.base import Model
from matching.engine.models.dpm import PreferredDPM
from matching.engine.models.ebook import ElectronicBook
from matching.engine.models.matching_system import MatchingSystem
from matching.engine.models.specialist import Specialist

MODELS: dict[str, type[Model]] = {
    "ebook": ElectronicBook,
    "matching_system": MatchingSystem,
    "specialist": Specialist,
    "dpm": PreferredDPM,
}
