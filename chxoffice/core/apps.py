from django.apps import AppConfig


class CoreConfig(AppConfig):
    name = "chxoffice.core"
    verbose_name = "Exchange"
