from collections.abc import Iterable

from chxoffice.members.models import Member, User
from chxoffice.tables.reading import Column, Row, key
from chxoffice.ui.downloads import Table
from matching.files.importing import Import

KINDS = {key(str(name)): kind for kind, label in Member.Kind.choices for name in (kind, label)}


def kind(name: str) -> str:
    if key(name) not in KINDS:
        raise ValueError(f"“{name}” is not one of {', '.join(Member.Kind.values)}")
    return KINDS[key(name)]


class MembersImport(Import):
    columns = [
        Column(
            "code",
            ["mpid", "member", "member code", "firm code", "mp id"],
            required=True,
            then=str.upper,
        ),
        Column(
            "name", ["firm", "firm name", "member name", "company", "company name"], required=True
        ),
        Column("kind", ["type", "member type", "member kind"], then=kind),
        Column("email", ["email address"], akin="e-?mail"),
    ]
    foreign = ["mp type"]

    def plan(self, rows: Iterable[Row]) -> None:
        existing, usual = Member.objects.in_bulk(), self.options.get("member_kind")
        assumed = "New firms with no kind in the file are "
        assumed += f"{usual}, as asked" if usual else "floor members, the default (see --kind)"
        for row in self.distinct(rows, "code"):
            member = existing.get(row.values["code"]) or Member()
            fields = {name: value for name, value in row.values.items() if value}
            if member._state.adding and "kind" not in fields:
                fields["kind"] = usual or Member.Kind.FLOOR.value
                self.account.mark(row.line, assumed)
            self.propose(row, member, fields)
            if member.pk in existing and not member.is_member and member.users.exists():
                self.table.fault(row.line, "kind", "A firm that has users must stay a member")

    def write(self, actor: User | None) -> None:
        self.save(Member, actor)


def export() -> Table:
    header = [column.name for column in MembersImport.columns]
    return header, Member.objects.values_list(*header)
