from importlib import import_module

from django.apps import AppConfig
from django.core.checks import register


class CoreConfig(AppConfig):
    name = "chxoffice.core"
    verbose_name = "Exchange"

    def ready(self) -> None:
        import_module("chxoffice.celery")  # so that tasks are sent to our broker
        checks = import_module("chxoffice.core.checks")
        for check in (checks.database, checks.redis):
            register(check, "services", deploy=True)
