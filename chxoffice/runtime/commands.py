from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError
from django.db import OperationalError, connection
from django.db.migrations.executor import MigrationExecutor


class DatabaseCommand(BaseCommand):
    """A command that says so plainly when the database is absent or out of date."""

    def execute(self, *args: Any, **options: Any) -> Any:
        name = str(connection.settings_dict["NAME"])
        absent = connection.vendor == "sqlite" and not Path(name).exists()  # opening would make it
        if absent or _is_behind():
            raise CommandError(
                f"The database {name} is not set up for this release."
                " Check CHXOFFICE_HOME and DATABASE_URL, or run `chxoffice migrate`."
            )
        return super().execute(*args, **options)


def _is_behind() -> bool:
    try:
        executor = MigrationExecutor(connection)
    except OperationalError as error:
        raise CommandError(f"Cannot open the database: {error}") from None
    return bool(executor.migration_plan(executor.loader.graph.leaf_nodes()))
