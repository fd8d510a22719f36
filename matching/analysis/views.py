from django.contrib.auth.decorators import login_required
from django.core.signing import BadSignature
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render

from chxoffice.members.access import user_of
from matching.analysis.episode import Episode, Scene
from matching.trading.filters import number_in


@login_required
def episode(request: HttpRequest, token: str) -> HttpResponse:
    user = user_of(request)
    try:
        scene = Scene.at(token, user)
    except BadSignature:
        raise Http404("This link was made for another user. Open it from its own page.") from None
    shown = Episode(scene, user, number_in(request.GET.get("step", "")))
    return render(request, "analysis/page.html", {"episode": shown})
