from importlib import import_module

from django.apps import AppConfig
from django.core.checks import register

from chxoffice.site import checks


class SiteConfig(AppConfig):
    name = "chxoffice.site"

    def ready(self) -> None:
        import_module("chxoffice.celery")  # so that tasks are sent to our broker
        for check in (checks.database, checks.redis):
            register(check, "services", deploy=True)
