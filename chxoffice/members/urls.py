from django.contrib.auth.views import LoginView, LogoutView
from django.urls import path

from chxoffice.members import firm, passwords, two_step, views

urlpatterns = [
    path("", views.home, name="home"),
    path("sign-in/", LoginView.as_view(template_name="members/sign_in.html"), name="sign-in"),
    path("sign-out/", LogoutView.as_view(), name="sign-out"),
    path("two-step/", two_step.page, name="two-step"),
    path("password/", views.change_password, name="password"),
    path("password/forgotten/", passwords.forgotten, name="forgotten-password"),
    path("password/<uidb64>/<token>/", passwords.ChoosePassword.as_view(), name="choose-password"),
    path("tokens/", views.tokens, name="tokens"),
    path("tokens/<int:pk>/revoke/", views.revoke_token, name="revoke-token"),
    path("firm/users/do/<slug:name>/", firm.act, name="colleague-do"),
    path("firm/users/<int:pk>/", firm.colleague, name="colleague"),
    path("firm/users/<int:pk>/do/<slug:name>/", firm.act, name="colleague-do"),
]
