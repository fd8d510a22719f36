from typing import Any

from django.conf import settings
from django.core.management.base import BaseCommand, CommandError
from django.db import OperationalError, connection
from django.db.migrations.executor import MigrationExecutor


class DatabaseCommand(BaseCommand):
    """A command that says so plainly when the database is absent or out of date."""

    def execute(self, *args: Any, **options: Any) -> Any:
        try:
            executor = MigrationExecutor(connection)
        except OperationalError as error:
            raise CommandError(f"Cannot open the database: {error}") from None
        if executor.migration_plan(executor.loader.graph.leaf_nodes()):
            raise CommandError(
                f"The database {settings.DATABASES['default']['NAME']} is not set up for this"
                " release. Check CHXOFFICE_HOME and DATABASE_URL, or run `chxoffice migrate`."
            )
        return super().execute(*args, **options)
