"""An options series with the Preferred DPM entitlement: CBOE Rule 8.87, SR-CBOE-2004-71."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from matching.engine import commands, kinds
from matching.engine.book import Level, Order
from matching.engine.models.base import Fill, Model, counterparts, in_turn
from matching.engine.rule import Refusal

Sizes = dict[str, int]  # contracts by member, in time order
ENTITLEMENT, PREFERRED, PARITY = "CBOE 8.87(b)(3)", "CBOE 8.87(b)(4)", "CBOE 6.45A"
HYBRID = "CBOE Hybrid"


class OptionOrder(Order):
    preferred: str | None = None


class PreferredDPM(Model):
    order_type = OptionOrder
    takes = {
        **dict.fromkeys([kinds.ORDERS, kinds.TELEPHONE, kinds.ODD_LOTS], HYBRID),
        **dict.fromkeys([kinds.IOC, kinds.FOK], HYBRID),
        kinds.PREFERENCE: PREFERRED,
    }
    counterparts = counterparts(HYBRID, {})
    unit = "contracts"
    tests_short_sales = False
    _reasons: dict[Order, tuple[str, str]]  # for the order in hand: each fill's rule, and how

    def configure(self, security: commands.Security) -> None:
        super().configure(security)
        self.listed = True  # so it is always protected
        self.complex = {security.dpm, *security.edpms} - {None}

    def conditions_refusal(self, entry: commands.Entry) -> Refusal | None:
        preferred = entry.preferred if isinstance(entry, commands.Order) else None
        if preferred and preferred not in self.complex:
            condition = f"a preference for {preferred}, who is not its DPM or an e-DPM"
            return self.not_supported(PREFERRED, condition)
        return super().conditions_refusal(entry)

    @property
    def multiplier(self) -> int:
        return self.session.rules.contract_multiplier

    def adapt(self, order: Order, entry: commands.Order) -> Order:
        return order.widened(OptionOrder, entry.preferred)

    def find_fills(self, order: Order) -> list[Fill]:
        self._reasons = {}
        return super().find_fills(order)

    def execute(self, order: Order, fills: list[Fill], rule: str) -> None:
        for resting, contracts in fills:
            rule, allocation = self._reasons[resting]
            self.trade_with(order, resting, contracts, rule, allocation=allocation)
            self.book.reduce(resting, contracts)

    def allocate(self, order: Order, level: Level, shares: int) -> Iterator[Fill]:
        """Public customers first, then entitlements, then parity and size."""
        for resting, contracts in in_turn(((o, o.open) for o in level.orders if o.agency), shares):
            self._reasons[resting] = PARITY, "A public customer, first by time."
            shares -= contracts
            yield resting, contracts

        quotes = defaultdict(list)
        for resting in level.orders if shares else ():
            if not resting.agency:
                quotes[resting.member].append((resting, resting.open))
        sizes = {member: sum(size for _, size in own) for member, own in quotes.items()}
        # Matching never leaves the away quote, so the first level that it meets is the NBBO.
        at_nbbo = level is self.book.contra_side(order).best
        owed, rule, basis = self.entitlements(order, sizes, shares) if at_nbbo else ({}, "", "")
        entitled = Counter({member: min(owed[member], sizes[member]) for member in owed})
        pool = shares - entitled.total()
        shared = by_parity_and_size({m: s for m, s in sizes.items() if not entitled[m]}, pool)
        left = {m: s - entitled[m] for m, s in sizes.items() if entitled[m]}
        shared += by_parity_and_size(left, pool - shared.total())

        for member, own in quotes.items():
            parts = [f"{entitled[member]:,} by entitlement ({basis})"] if entitled[member] else []
            parts += (
                [f"{shared[member]:,} of {pool:,} by parity and size"] if shared[member] else []
            )
            for resting, contracts in in_turn(own, entitled[member] + shared[member]):
                self._reasons[resting] = (
                    rule if entitled[member] else PARITY,
                    f"{'; '.join(parts)}.",
                )
                yield resting, contracts

    def entitlements(self, order: Order, sizes: Sizes, rest: int) -> tuple[Sizes, str, str]:
        """Each member's contracts before its cap, the rule that gives them, and the arithmetic."""
        assert isinstance(order, OptionOrder)
        rules, dpm = self.session.rules, self.security.dpm
        present = [member for member in sizes if member in self.complex]
        outsiders = len(sizes) - len(present)
        favoured = order.preferred if rules.preferred_dpm and order.preferred in present else None
        others = [member for member in present if member != favoured]
        rivals = outsiders or (len(others) if favoured else 0)
        if not rivals:
            return {}, "", ""
        rate = rules.dpm_rates[:rivals][-1]
        whole = rest * rate // 100
        basis = f"{rate}% of {rest:,} is {whole:,}"

        if favoured and not (outsiders and others):
            return {favoured: whole}, PREFERRED, f"{basis}, all to the preferred member"
        if favoured:
            part, of = rules.preferred_share
            first = whole * part // of
            if self.session.corrections.entitlement_stays_in_complex:
                first = min(first, sizes[favoured])  # Amendment 1: the rest is still the complex's
            takers = [dpm] if dpm and dpm in others else others
            owed = {favoured: first} | dict.fromkeys(takers, (whole - first) // len(takers))
            return owed, PREFERRED, f"{basis}, {part}/{of} of it to the preferred member"
        edpms = [member for member in present if member != dpm]
        if dpm and dpm in present and edpms:
            part, of = rules.dpm_regular_share
            each = whole * (of - part) // (of * len(edpms))
            owed = {dpm: whole * part // of} | dict.fromkeys(edpms, each)
            return owed, ENTITLEMENT, f"{basis}, {part}/{of} of it to the DPM"
        return {member: whole // len(present) for member in present}, ENTITLEMENT, basis


def by_parity_and_size(sizes: Sizes, contracts: int) -> Counter[str]:
    """Rule 6.45A: half in equal parts and half by size, again and again on what is left."""
    given: Counter[str] = Counter()
    while contracts and (left := {m: s - given[m] for m, s in sizes.items() if s > given[m]}):
        count, total = len(left), sum(left.values())
        # contracts x (1 / count + size / total) / 2, over one denominator
        shares = {
            member: min(size, contracts * (total + count * size) // (2 * count * total))
            for member, size in left.items()
        }
        if not any(shares.values()):
            shares = dict.fromkeys(list(left)[:contracts], 1)
        given.update(shares)
        contracts -= sum(shares.values())
    return given
