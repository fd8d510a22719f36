from importlib import import_module

from django.apps import AppConfig


class CoreConfig(AppConfig):
    name = "chxoffice.core"
    verbose_name = "Exchange"

    def ready(self) -> None:
        import_module("chxoffice.celery")  # so that tasks are sent to our broker
