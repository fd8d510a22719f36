import secrets

from django.contrib.auth.models import AbstractUser
from django.core.exceptions import ValidationError
from django.core.validators import RegexValidator
from django.db import models

from chxoffice.core import clock
from chxoffice.core.roles import FIRM, OFFICE, Role

CONTACTS = ("contact", "telephone", "address")


class Member(models.Model):
    """A firm that can be party to a trade. The last two kinds trade only through staff."""

    class Kind(models.TextChoices):
        FLOOR = "floor", "Floor member"
        OFF_FLOOR = "off_floor", "Member, off the floor"
        NASD = "nasd", "NASD market maker or ECN"
        ITS = "its", "ITS market"

    code = models.CharField(
        primary_key=True,
        max_length=8,
        validators=[RegexValidator(r"^[A-Z][A-Z0-9]+\Z", "Use 2 to 8 capital letters and digits.")],
        help_text="It names the firm in orders and trades, and never changes.",
    )
    name = models.CharField(max_length=200)
    kind = models.CharField(max_length=10, choices=Kind, default=Kind.FLOOR)
    email = models.EmailField(blank=True, help_text="Notices go here, and to each of its users.")
    contact = models.CharField(
        max_length=100, blank=True, default="", help_text="Letters are addressed to this person."
    )
    telephone = models.CharField(max_length=40, blank=True, default="")
    address = models.TextField("postal address", max_length=300, blank=True, default="")

    # The engine enforces these, so only matching.controls changes them.
    suspended = models.BooleanField(default=False)
    blocked = models.BooleanField("kill switch on", default=False)
    max_quantity = models.PositiveIntegerField("largest order, in shares", null=True, blank=True)
    max_value = models.PositiveBigIntegerField("largest order, in dollars", null=True, blank=True)
    max_percent_through = models.PositiveSmallIntegerField(
        "furthest price through the market, in percent", null=True, blank=True
    )
    prevent_self_trade = models.BooleanField("prevent trades with ourselves", default=False)

    class Meta:
        ordering = ["code"]

    def __str__(self) -> str:
        return self.code

    @property
    def is_member(self) -> bool:
        return self.kind in (self.Kind.FLOOR, self.Kind.OFF_FLOOR)


class User(AbstractUser):
    member = models.ForeignKey(Member, models.PROTECT, null=True, blank=True, related_name="users")
    roles = models.JSONField(default=list, blank=True)

    class Meta:
        ordering = ["username"]

    @property
    def held_roles(self) -> list[str]:
        """The administrator that `createsuperuser` makes is an operator."""
        return [*self.roles, Role.OPERATOR] if self.is_superuser else list(self.roles)

    def has_role(self, *roles: Role) -> bool:
        return self.is_active and not set(roles).isdisjoint(self.held_roles)

    @property
    def is_office(self) -> bool:
        return self.has_role(*OFFICE)

    def controls(self, user: "User") -> bool:
        """A firm's administrator controls its users, but for any who also sit on a committee."""
        colleague = user.member_id == self.member_id and set(user.held_roles) <= set(FIRM)
        if colleague and self.has_role(Role.FIRM_ADMIN):
            return True
        return self.has_role(Role.OPERATOR) and (self.is_superuser or not user.is_superuser)

    @property
    def latest_link(self) -> "PasswordLink | None":
        """In a list, prefetch `password_links__issued_by`."""
        return max(self.password_links.all(), key=lambda link: link.pk, default=None)

    @property
    def status(self) -> str:
        if not self.is_active:
            return "deactivated"
        if self.has_usable_password():
            return "active"
        if link := self.latest_link:
            return "invited" if link.is_live else "expired"
        return "no_password"

    def end_links(self) -> None:
        self.password_links.filter(ended_at=None).update(ended_at=clock.real_now())

    def clean(self) -> None:
        super().clean()
        if unknown := set(self.roles) - set(Role):
            raise ValidationError({"roles": f"No such role: {', '.join(sorted(unknown))}."})
        if self.member is None:
            if set(self.roles) & set(FIRM):
                raise ValidationError({"member": "A trader or firm administrator needs a member."})
        elif not self.member.is_member:
            raise ValidationError({"member": f"{self.member} is no member, so it has no users."})
        elif set(self.roles) & {*OFFICE, Role.FEED, Role.MONITOR}:
            raise ValidationError({"roles": "A member's user cannot also work for the Exchange."})


class Token(models.Model):
    """An API credential. Only its hash is kept, so its secret is shown once."""

    user = models.ForeignKey(User, models.PROTECT, related_name="tokens")
    name = models.CharField(max_length=100, help_text="What it is for.")
    prefix = models.CharField(max_length=12)
    digest = models.CharField(max_length=64, unique=True)
    created_at = models.DateTimeField()
    revoked_at = models.DateTimeField(null=True, blank=True)

    def __str__(self) -> str:
        return f"{self.name} ({self.prefix}…)"


def new_salt() -> str:
    return secrets.token_hex(16)


class PasswordLink(models.Model):
    """An invitation or a reset, without its token. Its times are always the machine's."""

    user = models.ForeignKey(User, models.PROTECT, related_name="password_links")
    issued_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")  # None: asked
    salt = models.CharField(max_length=32, default=new_salt)
    issued_at = models.DateTimeField()
    expires_at = models.DateTimeField()
    ended_at = models.DateTimeField(null=True)

    address = models.EmailField(blank=True)
    attempts = models.PositiveIntegerField(default=0)
    next_attempt_at = models.DateTimeField(null=True, db_index=True)  # None: nothing is to be sent
    last_error = models.TextField(blank=True)

    def __str__(self) -> str:
        return f"A password link for {self.user}"

    @property
    def is_live(self) -> bool:
        """Whoever issued it may hold it, so it works only while they control the account."""
        user = self.user
        return (
            self.ended_at is None
            and clock.real_now() < self.expires_at
            and user.is_active
            and user.email == self.address
            and (user.last_login is None or user.last_login < self.issued_at)
            and (self.issued_by is None or self.issued_by.controls(user))
        )
