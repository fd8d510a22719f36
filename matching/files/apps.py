from django.apps import AppConfig
from django.utils.module_loading import autodiscover_modules


class FilesConfig(AppConfig):
    name = "matching.files"

    def ready(self) -> None:
        """Importing an app's `reports` registers them."""
        autodiscover_modules("reports")
