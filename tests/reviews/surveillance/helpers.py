from chxoffice.ui.backoffice import address
from reviews.surveillance import scans
from reviews.surveillance.models import Alert
from tests.support.tabs import Tab, words


def layer(office, times=3, name="a", account="alfa", taker="bravo", symbol="NNN"):
    """Each time it offers 100, bids for 3,000 until they are sold, and cancels the bids."""
    for number in range(times):
        bids = [f"bid-{name}{number}-{n}" for n in range(3)]
        terms = {"type": "order", "symbol": symbol}
        sale = {"id": f"sell-{name}{number}", "side": "sell", "quantity": 100, "price": "20.10"}
        layers = [{"id": id, "side": "buy", "quantity": 1000, "price": "20.05"} for id in bids]
        office.api(account).post("batch/", [terms | order for order in [sale, *layers]])
        office.api(taker).order(f"take-{name}{number}", price="20.10", symbol=symbol)
        cancels = [{"type": "cancel", "symbol": symbol, "id": id} for id in bids]
        office.api(account).post("batch/", cancels)


def scan(office, day=None):
    asked = scans.ask(office.user("analyst"), day=day)
    scans.start_waiting()
    asked.refresh_from_db()
    return asked


def an_alert(office):
    layer(office)
    scan(office)
    return Alert.objects.get()


def do(office, subject, name, account="analyst", **typed):
    """An operation in the back office. Returns what the next page says."""
    return words(Tab(office, account, address(subject, name)).send(**typed).text)
