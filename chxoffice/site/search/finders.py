"""One function for each kind of record. Each starts from what its user may see."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from django.db.models import Q, QuerySet
from django.urls import reverse
from django.utils.http import urlencode
from django.utils.timezone import localtime

from chxoffice.core import calendar, clock
from chxoffice.core.citations import anchor, rule_url
from chxoffice.core.roles import Role
from chxoffice.members.models import Member, User
from chxoffice.rulebook import views as rulebook
from chxoffice.site.search.query import Query
from chxoffice.ui.backoffice import address, may_see
from chxoffice.ui.tags import words
from matching.securities.models import Security
from matching.trading import queries
from matching.trading.filters import number_in, trades_of
from matching.trading.models import Order, Trade
from matching.trading.story import describe
from reviews.cases.filters import of_kind, with_words
from reviews.cases.finding import about_trade
from reviews.cases.models import Case, Entry

SHOWN = 10


class Hit(NamedTuple):
    label: str
    address: str
    detail: str
    at: datetime | None = None
    status: str = ""


class Group(NamedTuple):
    title: str
    hits: list[Hit]
    more: str = ""  # the address of a list with all of them
    unused: Sequence[str] = ()  # words that did not narrow it


class Search:
    def __init__(self, user: Any, query: Query, in_office: bool) -> None:
        self.user, self.query, self.in_office = user, query, in_office
        self.firm: str | None = None if in_office else getattr(user, "member_id", None)

    def groups(self) -> Iterator[Group]:
        """What is named exactly comes first, unless a time or a number asks for activity."""
        query = self.query
        named: list[Callable[[], Group | None]] = [self.securities, self.members, self.users]
        activity: list[Callable[[], Group | None]] = [self.trades, self.orders]
        first = query.period or query.numbers
        for find in [*activity, self.cases, *named] if first else [*named, self.cases, *activity]:
            if query.wants(find.__name__) and (group := find()) and group.hits:
                yield group
        if query.wants("rules") and (group := self.rules()).hits:
            yield group

    def _sees(self, model: Any) -> bool:
        return self.in_office and may_see(self.user, model)

    def _address(self, subject: Any) -> str:
        return address(subject) if self._sees(type(subject)) else str(subject.get_absolute_url())

    def _words(self, *fields: str) -> Q:
        """Every word is in one of these fields."""
        found = Q() if self.query.words else Q(pk__in=[])
        for word in self.query.words:
            found &= Q(*((f"{field}__icontains", word) for field in fields), _connector=Q.OR)
        return found

    # Activity

    def trades(self) -> Group | None:
        if not (self._sees(Trade) or self.firm):
            return None
        query = self.query
        rows: QuerySet[Trade] = Trade.objects.prefetch_related("corrections")
        own = rows = trades_of(rows, self.firm) if self.firm else rows
        for code in {*query.members} - {self.firm}:
            rows = trades_of(rows, code)
        if query.symbols:
            rows = queries.in_security(rows, query.symbols[0])
        found = [*own.filter(pk__in=query.numbers), *self._around(rows, "at")]
        hits = [
            Hit(str(t), self._address(t), _trade_words(t), t.at, t.current.status)
            for t in dict.fromkeys(found)
        ]
        return Group("Trades", hits, self._list(Trade, "trades"), self._unused(found))

    def orders(self) -> Group | None:
        if not (self._sees(Order) or self.firm):
            return None
        query, rows = self.query, Order.objects.all()
        for code in {*query.members, *filter(None, [self.firm])}:
            rows = rows.filter(member=code)
        if query.symbols:
            rows = rows.filter(security=query.symbols[0])
        own = Order.objects.filter(member=self.firm) if self.firm else Order.objects.all()
        found = [
            *own.filter(client_id__in=_spellings(query.text)).order_by("-pk")[:SHOWN],
            *rows.filter(client_id__in=_spellings(*query.words)).order_by("-pk")[:SHOWN],
            *own.filter(pk__in=query.numbers),
            *self._around(rows, "entered_at"),
        ]
        hits = [
            Hit(f"Order {o}", self._address(o), _order_words(o), o.entered_at, o.status)
            for o in dict.fromkeys(found)
        ]
        return Group("Orders", hits, self._list(Order, "orders"), self._unused(found))

    def _unused(self, found: list[Any]) -> list[str]:
        ids = " ".join(f"{row.pk} {getattr(row, 'client_id', '')}" for row in found).lower().split()
        loose = [*self.query.others, *map(str, self.query.numbers), *self.query.symbols[1:]]
        return [word for word in loose if word.lower() not in ids]

    def _around(self, rows: QuerySet[Any], field: str) -> list[Any]:
        """The nearest to the time given; with none, the latest of the security or member."""
        query, period = self.query, self.query.period
        rows = rows.filter(price=query.price) if query.price else rows
        rows = rows.filter(quantity=query.quantity) if query.quantity else rows
        if period is None:
            whose = (query.symbols or query.members) and not query.numbers
            return list(rows.order_by("-pk")[: SHOWN // 2]) if whose else []
        middle = query.moment or period[1]
        before = rows.filter(**{f"{field}__gte": period[0], f"{field}__lt": middle})
        after = rows.filter(**{f"{field}__gte": middle, f"{field}__lt": period[1]})
        near = [*before.order_by(f"-{field}", "-pk")[:SHOWN], *after.order_by(field, "pk")[:SHOWN]]
        return sorted(near, key=lambda row: abs(getattr(row, field) - middle))[:SHOWN]

    def _list(self, model: Any, members_page: str) -> str:
        query, filters = self.query, dict[str, str]()
        if period := query.period:
            since, until = localtime(period[0]), localtime(period[1] - timedelta(seconds=1))
            filters = {"since": f"{since:%FT%R}", "until": f"{until:%FT%R}"}
        filters |= {"symbol": query.symbols[0]} if query.symbols else {}
        filters |= {"member": query.members[0]} if query.members and not self.firm else {}
        page = reverse(members_page) if self.firm else address(model)
        return f"{page}?{urlencode(filters)}" if filters else ""

    # Cases

    def cases(self) -> Group | None:
        if not (self.in_office or self.firm):
            return None
        query, text = self.query, " ".join(self.query.words)
        if self.firm:
            rows = self._own_cases(self.firm)
        else:
            rows = Case.objects.filter(Case.inside(self.user), with_words(text, self.user))
        if query.day or query.time:
            day = query.day or clock.today()
            rows = rows.filter(opened_at__gte=calendar.at(day))
            rows = rows.filter(opened_at__lt=calendar.at(day + timedelta(days=1)))
        elif not text:
            return None
        found = sorted(rows.order_by("-pk")[: 5 * SHOWN], key=lambda c: c.pk not in query.numbers)
        hits = [
            Hit(f"Case {c.pk}", c.get_absolute_url(), c.title, c.opened_at, c.status) for c in found
        ]
        more = f"/admin/cases/?{urlencode({'status': 'any', 'q': text})}"
        return Group("Cases", hits[:SHOWN], more if self.in_office and hits[SHOWN:] else "")

    def _own_cases(self, firm: str) -> QuerySet[Case]:
        """A party is not told who else is one, or of others' trades and papers."""
        rows = Case.objects.filter(parties=firm)
        entries = Entry.objects.filter(Q(shared=True) | Q(member=firm))
        for word in self.query.words:
            match = Q(title__icontains=word) | of_kind(word)
            match |= Q(pk__in=entries.filter(text__icontains=word).values("case"))
            if number := number_in(word):
                match = Q(pk=number) | Q(title__contains=word) if len(word) > 3 else Q(pk=number)
                if trades_of(Trade.objects.filter(pk=number), firm).exists():
                    match |= about_trade(number)
            rows = rows.filter(pk__in=Case.objects.filter(match).values("pk"))
        return rows

    # Names

    def securities(self) -> Group:
        query, rows = self.query, Security.objects.select_related("state")
        exact = rows.filter(pk__in=query.symbols)
        like = rows.filter(self._words("name") | Q(symbol__startswith=query.text.upper()))
        found = list(dict.fromkeys([*exact, *like[:SHOWN]]))[:SHOWN]
        hits = [Hit(s.symbol, self._address(s), s.name, status=s.status) for s in found]
        more = f"{reverse('market')}?{urlencode({'q': query.text})}"
        return Group("Securities", hits, more if len(hits) == SHOWN else "")

    def members(self) -> Group | None:
        if not (self._sees(Member) or self.firm):
            return None
        rows = Member.objects.filter(pk=self.firm) if self.firm else Member.objects.all()
        like = rows.filter(self._words("code", "name", "email"))[:SHOWN]
        found = dict.fromkeys([*rows.filter(pk__in=self.query.members), *like])
        hits = [
            Hit(
                m.pk,
                reverse("firm") if self.firm else address(m),
                m.name,
                status="suspended" * m.suspended,
            )
            for m in found
        ]
        return Group("Members", hits)

    def users(self) -> Group | None:
        """An operator gets a user's own page; the rest of the office, the page of its firm."""
        rows = User.objects.filter(self._words("username", "first_name", "last_name", "email"))
        if self._sees(User):
            pages = {user: address(user) for user in rows[:SHOWN]}
        elif self._sees(Member):
            pages = {u: address(Member(pk=u.member_id)) for u in rows.exclude(member=None)[:SHOWN]}
        elif self.firm and self.user.has_role(Role.FIRM_ADMIN):
            own = rows.filter(member=self.firm)[:SHOWN]
            pages = {user: reverse("colleague", args=[user.pk]) for user in own}
        else:
            return None
        return Group("Users", [Hit(u.username, page, _user_words(u)) for u, page in pages.items()])

    def rules(self) -> Group:
        """A citation finds itself first, however it is spaced."""
        text = " ".join(self.query.words)
        cited = anchor(text)
        everything = rulebook.search(clock.today(), "")
        exact = [rule for rule in everything if rule.anchor in (cited, f"xxa-{cited}")]
        like = rulebook.search(clock.today(), text) if text and not text.isdigit() else []
        like.sort(
            key=lambda rule: text.casefold() not in f"{rule.citation} {rule.title}".casefold()
        )
        found = list({rule.citation: rule for rule in [*exact, *like]}.values())
        hits = [Hit(rule.citation, rule_url(rule.citation), rule.title) for rule in found[:SHOWN]]
        more = f"{reverse('rulebook')}?{urlencode({'q': text})}"
        return Group("Rules", hits, more if found[SHOWN:] else "")


def _spellings(*ids: str) -> set[str]:
    """An id's index minds the letter case."""
    return {spelling for id in ids for spelling in (id, id.lower(), id.upper())}


def _trade_words(trade: Trade) -> str:
    terms = trade.original if trade.current.status == "void" else trade.current
    return f"{describe(terms)}: {trade.buyer_id} from {trade.seller_id}"


def _order_words(order: Order) -> str:
    price = order.price or ("the midpoint" if order.side == "cross" else "market")
    return f"{words(order.side)} {order.quantity:,} {order.security_id} at {price}"


def _user_words(user: User) -> str:
    roles = words(", ".join(user.held_roles))
    return " · ".join(filter(None, [user.get_full_name(), user.member_id, roles]))
