from typing import Any

from chxoffice.ui.operations import operation
from matching.console import services
from matching.securities.admin import SecurityAdmin
from matching.securities.forms import SwitchForm


@SecurityAdmin.add_operation
@operation("Switch SuperMAX", SwitchForm, on_list=True)
def supermax(self: SecurityAdmin, request: Any, **fields: Any) -> None:
    """At its specialist's word, and only on the month's designated day."""
    services.switch_supermax(request.user, **fields)
