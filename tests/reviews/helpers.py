from django.core.files.uploadedfile import SimpleUploadedFile

FACTORS = dict.fromkeys(
    ["financial_resources", "technical_resources", "trading_experience", "personnel"], "Ample"
)


class Case:
    """One case, over REST."""

    def __init__(self, office, route, account, **fields):
        self.office, self.owner = office, account
        self.id = office.api(account).post(f"{route}/", fields)["id"]
        self.route = f"{route}/{self.id}/"

    @classmethod
    def existing(cls, office, route, account):
        """The latest of its kind that this account can see."""
        case = cls.__new__(cls)
        case.office, case.owner = office, account
        case.id = office.api(account).get(f"{route}/")["results"][0]["id"]
        case.route = f"{route}/{case.id}/"
        return case

    def read(self, account=None):
        return self.office.api(account or self.owner).get(self.route)

    @property
    def status(self):
        return self.read()["status"]

    def attempt(self, account, step, /, **fields):
        return self.office.api(account).call("post", f"{self.route}{step}/", fields)

    def do(self, account, step, /, **fields):
        return self.office.api(account).post(f"{self.route}{step}/", fields)

    def refused(self, account, step, /, **fields):
        response = self.attempt(account, step, **fields)
        assert response.status_code == 422, response.content
        return response.json()["reason"]

    def vote(self, vote, voters, **terms):
        for voter in voters.split():
            self.do(voter, "votes", vote=vote, reasons=f"So says {voter}.", **terms)

    def upload(self, account, name="note.txt", content=b"Our ticket", **fields):
        file = SimpleUploadedFile(name, content)
        client = self.office.api(account).client
        return client.post(f"/api/v1/{self.route}documents/", {"file": file, **fields})

    def page(self, account):
        return " ".join(
            self.office.browser(account).get(f"/cases/{self.id}/", follow=True).text.split()
        )


def apply(office, account="alfa", symbols=("AAA",)):
    return Case(office, "market-maker-applications", account, symbols=symbols, **FACTORS)


def register(office, account="alfa", symbols=("AAA",)):
    apply(office, account, symbols).vote("approve", "floor1 floor2 floor3")
    return office.api(account).get("registrations/")["results"][0]["id"]


def register_for_today(office, symbol="AAA"):
    """Its duty starts the next day, so this goes on to 2026-12-22."""
    registration = register(office, symbols=[symbol])
    office.set_clock("2026-12-22 09:00")
    office.open(symbol)
    return registration


def trade(office, id="t", price="20.00", quantity=100, symbol="NNN", seller="bravo"):
    """ALFA buys. Returns the trade's id."""
    office.api(seller).order(id, "sell", quantity, price, symbol)
    return (
        office.api("alfa").order(id, "buy", quantity, price, symbol).json()["events"][-1]["trade"]
    )


def ask_review(office, number=None, account="alfa", **more):
    fields = {"trade": number or trade(office), "reason": "Wrong price"}
    return Case(office, "erroneous-reviews", account, **fields, **more)


def subjects(office, account):
    return [notice["subject"] for notice in office.api(account).get("notices/")["results"]]
