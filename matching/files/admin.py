from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import HttpRequest

from chxoffice.core.roles import Role
from chxoffice.members.models import Member
from chxoffice.tables.encoding import CODE_PAGES
from chxoffice.tables.text import MAX_FILE_BYTES, BadFile
from chxoffice.ui.backoffice import ReadOnlyAdmin
from chxoffice.ui.forms import Form
from chxoffice.ui.operations import operation
from matching.files import importing
from matching.files.models import Halt, Upload
from matching.securities.admin import EngineAdmin
from matching.securities.models import ListingMarket

SHOWN = 50


class UploadForm(Form):
    kind = forms.ChoiceField(choices=Upload.KINDS)
    file = forms.FileField(
        max_length=200,
        help_text=f"CSV, xlsx, JSON or RSS, zipped or not; at most {MAX_FILE_BYTES // 2**20} MiB.",
    )
    listing_market = forms.ChoiceField(
        choices=[("", "The file says"), *ListingMarket.choices],
        required=False,
        help_text="For new securities in a file that has no such column.",
    )
    member_kind = forms.ChoiceField(
        label="Kind of firm",
        choices=[("", "The file says, or else floor member"), *Member.Kind.choices],
        required=False,
        help_text="For new firms in a list of members that gives them none.",
    )
    date_order = forms.ChoiceField(
        choices={"": "Work it out", "mdy": "Month first", "dmy": "Day first"}, required=False
    )
    encoding = forms.ChoiceField(
        choices={"": "Work it out"} | {name: name for name in sorted(["cp1252", *CODE_PAGES])},
        required=False,
        help_text="Only if the preview asks for it.",
    )
    skip_bad_rows = forms.BooleanField(
        required=False, help_text="Import the rest. The preview names each row that is left out."
    )


class ConfirmForm(Form):
    atomic = False  # a long file is read outside any transaction, and `carry_out` stops a twin


@admin.register(Upload)
class UploadAdmin(EngineAdmin):
    section = "Records"
    roles = [Role.OPERATOR]
    list_display = facts = ["name", "kind", "at", "outcome"]
    panels = "files/preview.html"

    def get_queryset(self, request: HttpRequest) -> QuerySet[Upload]:
        return Upload.objects.defer("data")

    def panel_context(self, request: HttpRequest, subject: Upload) -> dict[str, Any]:
        if subject.result:
            return {"notes": subject.result.splitlines()[1:]}
        try:
            plan = subject.plan()
        except BadFile as bad:
            return {"faults": bad.faults, "buttons": []}
        shown = {"added": plan.added[:SHOWN], "changed": plan.changed[:SHOWN]}
        return {"plan": plan, "notes": plan.notes, **shown}

    @admin.display(description="result", ordering="result")
    def outcome(self, upload: Upload) -> str:
        return upload.result.partition("\n")[0]

    @operation("Upload a file", UploadForm, on_list=True)
    def upload(self, request: Any, kind: str, file: Any, **options: str) -> Upload:
        """Nothing changes until you have seen the preview and confirmed it."""
        return importing.keep(request.user, kind, file, options)

    @operation(
        "Confirm the import",
        ConfirmForm,
        when=lambda user, upload: not upload.result,
        why="It has been imported.",
        done="Imported {subject.name}.",
    )
    def confirm(self, request: Any, upload: Upload) -> None:
        """All of the file is written, or none of it."""
        try:
            importing.carry_out(request.user, upload)
        except BadFile as bad:
            raise ValidationError(list(bad.faults)) from None


@admin.register(Halt)
class HaltAdmin(ReadOnlyAdmin):
    section = "Market"
    list_display = facts = ["security", "starts", "ends", "reason", "standing"]
    list_select_related = ["security__state"]
    search_fields = ["security__symbol"]

    @admin.display(description="state", ordering="state")
    def standing(self, halt: Halt) -> str:
        held = any((h.source, h.ref) == ("import", str(halt.pk)) for h in halt.security.holds)
        return "ended early" if halt.state == "halted" and not held else halt.state
