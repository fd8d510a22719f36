"""The `chxoffice` command, which is also `manage.py`."""

import argparse
import gc
import os
import sys

from django.core.exceptions import ImproperlyConfigured
from django.core.management import execute_from_command_line, load_command_class
from django.db import OperationalError


def main() -> None:
    subcommand = sys.argv[1] if sys.argv[1:] else "help"
    if subcommand in ("version", "--version"):  # Django would give its own
        from importlib import metadata  # slow to import

        sys.stdout.write(f"{metadata.version('chxoffice')}\n")
        return
    if subcommand in ("replay", "whatif", "surveil"):  # they start sooner without the settings
        gc.disable()  # the engine makes no cycles, and would be walked again and again
        load_command_class("matching.files", subcommand).run_from_argv(sys.argv)
        gc.freeze()  # or the exit would walk it once more
        return
    if subcommand == "demo":  # the settings depend on --home, so it is read first
        parser = argparse.ArgumentParser(prog="chxoffice demo", add_help=False)
        parser.add_argument("--home")
        if home := parser.parse_known_args()[0].home:
            os.environ["CHXOFFICE_HOME"] = home
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "chxoffice.settings")
    try:
        execute_from_command_line()
    except ImproperlyConfigured as error:
        sys.exit(f"chxoffice: {error}")
    except OperationalError as error:
        if "--traceback" in sys.argv:
            raise
        sys.exit(f"chxoffice: The database is unavailable: {error}")
