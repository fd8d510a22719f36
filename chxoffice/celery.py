"""The Celery application: `celery -A chxoffice worker` and `celery -A chxoffice beat`."""

import os

from celery import Celery

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "chxoffice.settings")

app = Celery("chxoffice")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
app.set_default()
