from matching.files.management.base import ImportCommand


class Command(ImportCommand):
    help = "Add and update members from a table of code, name, kind and email."
    kind = "members"
