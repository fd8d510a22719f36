from typing import Any

from django.contrib import admin

from chxoffice.rulebook import filed, services
from chxoffice.rulebook.forms import RuleTextForm
from chxoffice.rulebook.models import Enactment
from chxoffice.ui.backoffice import ReadOnlyAdmin
from chxoffice.ui.operations import operation


@admin.register(Enactment)
class EnactmentAdmin(ReadOnlyAdmin):
    section = "Rulebook"
    list_display = ["__str__", "rules", "starts", "ends"]
    ordering = ["-starts", "-pk"]
    facts = ["rules", "starts", "ends", "changes"]

    def rules(self, enactment: Enactment) -> str:
        citations = [*enactment.texts, *map(filed.owners().__getitem__, enactment.parameters)]
        return ", ".join(dict.fromkeys(citations))

    def changes(self, enactment: Enactment) -> str:
        texts = [f"{citation}: {text}" for citation, text in enactment.texts.items()]
        return "\n".join(
            [*texts, *(filed.in_words(*item) for item in enactment.parameters.items())]
        )

    @operation("Reword a rule", RuleTextForm, roles=services.EDITORS, on_list=True)
    def reword(self, request: Any, **fields: Any) -> Enactment:
        """Put your own text in place of our summary, from today. It changes no parameter."""
        return services.reword(request.user, **fields)
