from typing import Any

from chxoffice.ui.operations import operation
from matching.console import services
from matching.securities.admin import SecurityDesk
from matching.securities.forms import SwitchForm


@SecurityDesk.add_operation
@operation("Switch SuperMAX", SwitchForm, on_list=True)
def supermax(self: SecurityDesk, request: Any, **fields: Any) -> None:
    """At its specialist's word, and only on the month's designated day."""
    services.switch_supermax(request.user, **fields)
