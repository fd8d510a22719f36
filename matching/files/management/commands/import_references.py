from matching.files.management.base import ImportCommand


class Command(ImportCommand):
    help = "Give securities their tiers for the price bands, and their prior closes for today."
    kind = "references"
