"""The web application. With no Redis there is no beat, so the sweep runs here in a thread."""

import os

from django.conf import settings
from django.core.wsgi import get_wsgi_application

from chxoffice.runtime import schedule
from chxoffice.site import bodies

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "chxoffice.settings")

application = bodies.read_whole(get_wsgi_application())
if not settings.REDIS_URL:
    schedule.sweep_in_background()
