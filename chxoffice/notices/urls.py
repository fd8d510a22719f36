from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path

from chxoffice.members.access import user_of
from chxoffice.notices import services
from chxoffice.notices.models import Notice
from chxoffice.ui.pages import paged


@login_required
def inbox(request: HttpRequest) -> HttpResponse:
    user = user_of(request)
    page = paged(request, Notice.to(user))
    unread = list(Notice.objects.filter(pk__in=[n.pk for n in page.rows]).exclude(read_by=user))
    services.mark_read(user, unread)
    return render(request, "notices/inbox.html", {"page": page, "unread": unread})


urlpatterns = [path("inbox/", inbox, name="inbox")]
