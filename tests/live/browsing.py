"""Steps that every test in a browser takes."""

from playwright.sync_api import expect


def menu(page, item):
    """Follow a link of the sidebar, whose group may be folded."""
    link = page.locator("#menu").get_by_text(item, exact=True).and_(page.locator("a"))
    if not link.is_visible():
        link.locator("xpath=../summary").click()
    link.click()


def send(page, *ticks, **fields):
    """Fill in the page's form, and send it."""
    for label in ticks:
        page.get_by_label(label, exact=True).check()
    for name, value in fields.items():
        field = page.locator(f"main [name={name}]")
        (field.select_option if field.evaluate("e => e.tagName") == "SELECT" else field.fill)(value)
    page.locator("main form[method=post] button.primary").click()


def do(page, button, *ticks, **fields):
    """Press an operation's button and send its form. Returns what the page then says."""
    page.get_by_role("link", name=button, exact=True).first.click()
    send(page, *ticks, **fields)
    said = page.locator(".notice.success")
    expect(said).to_be_visible()
    return said.inner_text()
