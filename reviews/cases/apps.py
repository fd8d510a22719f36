from django.apps import AppConfig
from django.utils.module_loading import autodiscover_modules


class CasesConfig(AppConfig):
    name = "reviews.cases"

    def ready(self) -> None:
        """Importing an app's `procedure` registers its kinds of case, questions and deadlines."""
        autodiscover_modules("procedure")
