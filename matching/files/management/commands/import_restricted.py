from matching.files.management.commands import import_halts


class Command(import_halts.Command):
    help = "Restrict short sales under Rule 201, from Nasdaq's daily list."
    kind = "restricted"
