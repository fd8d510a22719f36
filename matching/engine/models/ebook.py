"""The Electronic Book: Article XXA, as filed in SR-CHX-2004-11."""

from matching.engine import commands, kinds
from matching.engine.book import Order
from matching.engine.models import crosses
from matching.engine.models.base import Model
from matching.engine.rule import Refusal
from matching.engine.rules.controls import CONTROLS

HAS_SPECIALIST = Refusal(
    "not_eligible", "XXA 1", "This security has a specialist, so it is not in the Electronic Book."
)
ITS_UNLISTED = Refusal("not_supported", "XXA 4(a)(2)", "ITS carries listed securities only.")


class ElectronicBook(Model):
    has_open_book = True
    takes = {
        kinds.ORDERS: "XXA 2(a)",
        kinds.IOC: "XXA 2(b)(1)",
        kinds.FOK: "XXA 2(b)(2)",
        kinds.PLAIN_CROSS: "XXA 2(b)(3)",
        kinds.SIZE_CROSS: "XXA 2(b)(4)",
        kinds.TELEPHONE: "XXA 4(a)(2)",
        kinds.COMMITMENTS: "XXA 4(a)(2)",
    }

    def configure(self, security: commands.Security) -> None:
        super().configure(security)
        self.has_left = security.specialist is not None
        if self.has_left:
            self.cancel_all("not_eligible", "XXA 1")

    def refusal(self, entry: commands.Entry) -> Refusal | None:
        if self.has_left:
            return HAS_SPECIALIST
        unlisted = not self.listed and isinstance(entry, commands.Commitment)
        return (
            (self.barrier and self.barrier_to(entry))
            or (ITS_UNLISTED if unlisted else self.conditions_refusal(entry))
            or self.terms_refusal(entry.quantity, entry.price)
        )

    def cross(self, cross: commands.Cross) -> None:
        crosses.execute(self, cross)

    def commit(self, order: Order) -> None:
        """Rule 4(c)(3): an ITS commitment trades at our best price alone, and never rests."""
        if not self.reprice(order):
            return
        best = self.book.contra_side(order).best
        if best and (order.limit > best.price if order.buying else order.limit < best.price):
            return self.cancel_rest(order, "its_through_bbo", "XXA 4(c)(3)")
        if best and order.price == best.price:
            if not self.away.contains(best.price):
                return self.cancel_rest(order, "trade_through", "XXA 4(c)(3)")
            fills, met_itself = self.permitted(order, self.find_fills(order)), False
            if self.session.corrections.self_trade_stops_all:
                fills, met_itself = self.short_of_itself(order, fills)
            self.execute(order, fills, "XXA 4(c)(3)")
            if met_itself:
                return self.cancel_rest(order, "self_trade", CONTROLS)
        if order.open:
            self.cancel_rest(order, "its_remainder", "XXA 4(c)(3)")
