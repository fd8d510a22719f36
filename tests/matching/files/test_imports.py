import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError

from chxoffice.core import audit
from chxoffice.core.models import AuditEntry
from chxoffice.members.models import Member
from matching.journal.models import Record
from matching.securities.models import Security

OTHER = """ACT Symbol|Security Name|Exchange|CQS Symbol|ETF|Round Lot Size|Test Issue|NASDAQ Symbol
EXA.B|"Example" Holdings B|N|EXA.B|N|10|N|EXA.B
EXR$D|Example Realty Preferred|A|EXRpD|N|40|N|EXR-D
NAN|Example Fund|P|NAN|N|1|N|NAN
ZTEST|Test|V|ZTEST|N|100|Y|ZTEST
File Creation Time: 0101203000:00||||||
"""
NASDAQ = "Symbol|Security Name|Market Category|Test Issue|Round Lot Size\nTRUE|=Example|Q|N|100\n"
SCREENER = (
    "Symbol,Name,Last Sale\nEXA/B,Example B,$1.00\nEXR^D,Example D,$2.00\nNA   ,Example NA,$3\n"
)
HALTS = """Halt Date,Halt Time,Symbol,Name,Exchange,Reason,Resume Date,NYSE Resume Time
12/21/2026,09:40:00,AAA,A,NYSE,News pending,,
12/21/2026,09:45:00,BBB,B,NYSE American,LULD pause,2026-12-21,10:30:00
12/18/2026,09:45:00,NNN,N,Nasdaq,News pending,2026-12-18,10:30:00
12/21/2026,09:45:00,GONE WS,G,NYSE,News pending,,
"""


@pytest.fixture
def load(office, tmp_path):
    def run(kind, content, *options):
        (tmp_path / "file").write_text(content)
        return office.command(f"import_{kind}", tmp_path / "file", *options).strip()

    return run


def test_the_publishers_files(office, load, alfa):
    assert (
        load("securities", OTHER)
        == "3 added, 0 changed, 0 unchanged; left out: 1 trailer line, 1 test issue."
    )
    load("securities", NASDAQ)
    with pytest.raises(CommandError, match="no listing market"):
        load("securities", SCREENER)
    assert (
        load("securities", SCREENER, "--listing-market", "nasdaq")
        == "1 added, 2 changed, 0 unchanged."
    )
    found = Security.objects.exclude(pk__in=["AAA", "BBB", "NNN"]).values_list(
        "pk", "listing_market", "round_lot"
    )
    assert sorted(found) == [
        *[("EXA.B", "NYSE", 10), ("EXR$D", "AMEX", 40), ("NA", "NASDAQ", 100)],
        *[("NAN", "ARCA", 1), ("TRUE", "NASDAQ", 100)],
    ]
    office.open("EXR^D")
    assert [alfa.order(str(n), quantity=n, symbol="EXR^D").status_code for n in (80, 100)] == [
        201,
        422,
    ]
    for spelling in ("EXA.B", "EXA/B", "EXA%2FB", "exa.b"):
        assert alfa.get(f"securities/{spelling}/book/")["symbol"] == "EXA.B"
        assert office.browser(None).get(f"/market/{spelling}/").status_code == 200
    assert (
        office.browser("operator").get("/admin/securities/security/EXR_24D/change/").status_code
        == 200
    )
    office.verify()


def test_all_or_nothing_and_twice_changes_nothing(load):
    with pytest.raises(
        CommandError, match=r"(?s)Line 3, column “Round Lot Size”.*Line 4, column “Exchange”"
    ):
        load("securities", OTHER.replace("|40|", "|0|").replace("|P|", "|?|"))
    assert "dry run" in load("securities", OTHER, "--dry-run")
    assert Security.objects.count() == 3
    load("securities", OTHER)
    before = Record.objects.count(), AuditEntry.objects.count()
    assert load("securities", OTHER).startswith("0 added, 0 changed, 3 unchanged")
    assert (Record.objects.count(), AuditEntry.objects.count()) == before


def test_export_then_import_is_lossless(office, load):
    header = "symbol,name,listing_market,model,specialist,supermax,improvement,nasd_participants"
    row = 'SPC,\'=Spice,NYSE,specialist,ALFA,yes,"[{""up_to"": 500, ""amount"": ""0.02""}]",DLTA'
    load("securities", f"{header}\n{row}")
    exported = office.command("export_securities")
    assert load("securities", exported) == "0 added, 0 changed, 4 unchanged."
    load("securities", exported.replace("\nSPC,", "\nSPD,"))
    first, second = office.command("export_securities").splitlines()[-2:]
    assert first.replace("SPC", "SPD") == second
    with pytest.raises(CommandError, match="Only the back office"):
        load("securities", "symbol,name,specialist\nAAA,A,BRVO")


def test_members(office, load):
    assert load("members", "MPID;Firm;Type\necho;Écho;Off floor\nALFA;Alfa Securities;").startswith(
        "1 added, 0 changed"
    )
    assert Member.objects.get(pk="ECHO").kind == "off_floor"
    assert load("members", office.command("report", "members")).startswith("0 added, 0 changed")


def test_halts_are_in_new_york_time_and_end_by_themselves(office, load, alfa):
    def statuses():
        return [row["status"] for row in alfa.get("securities/")["results"]]

    assert load("halts", HALTS).endswith("left out: 1 unlisted symbol.")
    assert statuses() == ["halted", "halted", "open"]
    office.set_clock("2026-12-21 09:30")
    assert statuses() == ["halted", "open", "open"]
    assert load("halts", HALTS).startswith("0 added, 0 changed")
    load("halts", HALTS.replace("News pending,,", "News pending,12/21/2026,10:15 AM", 1))
    assert statuses() == ["open"] * 3


def test_the_admin_previews_and_then_confirms(office):
    def upload(content):
        fields = {"kind": "securities", "file": SimpleUploadedFile("list.txt", content.encode())}
        return client.post("/admin/files/upload/do/upload/", fields, follow=True)

    client = office.browser("operator")
    page = upload(OTHER.replace("|40|", "|x|")).text
    assert "Line 3, column" in page and "Confirm the import" not in page
    preview = upload(OTHER)
    assert "3 added" in preview.text and Security.objects.count() == 3
    client.post(preview.request["PATH_INFO"].replace("change/", "do/confirm/"))
    assert Security.objects.count() == 6


def test_each_imported_row_is_in_its_own_audit_log(office, load):
    load("members", "code,name\nALFA,Alfa Markets\nBRVO,Bravo Brokerage\nECHO,Echo")
    load("securities", "symbol,name,round_lot\nAAA,Example Industrials,10")
    alfa, bravo, echo = (audit.about(Member(pk=code)).first() for code in ("ALFA", "BRVO", "ECHO"))
    assert (alfa.action, alfa.detail["name"]) == (
        "Member changed",
        "Alfa Securities → Alfa Markets",
    )
    assert (bravo.action, echo.action, echo.detail["name"]) == (*["Member added"] * 2, "Echo")
    assert audit.about(Security(pk="AAA")).first().detail["round_lot"] == "100 → 10"
    page = office.browser("operator").get("/admin/members/member/ALFA/change/").text
    assert "Alfa Securities → Alfa Markets" in page
    office.verify()
