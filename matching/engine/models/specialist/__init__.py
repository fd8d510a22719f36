"""The specialist's MAX system: Article XX, Rule 37."""

from matching.engine.models.specialist.model import Specialist

__all__ = ["Specialist"]
