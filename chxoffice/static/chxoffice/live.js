// Keeps each [data-live] part of a page current, by fetching the page again and swapping those
// parts. Forms are outside them, so nothing being typed is lost.
const EVERY_MS = 1000;
let pressed = false; // a swap between press and release would swallow the click

async function refresh() {
  try {
    const response = await fetch(location.href, { headers: { "X-Live": "1" } });
    if (response.redirected) return location.reload(); // signed out
    if (!response.ok) throw new Error(response.statusText);
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    for (const part of document.querySelectorAll("[data-live]")) {
      const fresh = page.getElementById(part.id);
      if (fresh && !pressed && fresh.innerHTML !== part.innerHTML) {
        part.replaceChildren(...fresh.childNodes);
      }
    }
    document.body.classList.remove("stale");
  } catch {
    document.body.classList.add("stale");
  }
}

async function poll() {
  if (!document.hidden) await refresh();
  if (!document.querySelector("[data-live] [data-finished]")) setTimeout(poll, EVERY_MS);
}

if (document.querySelector(":is(main, #content) [data-live]")) setTimeout(poll, EVERY_MS);
addEventListener("pointerdown", () => (pressed = true));
for (const end of ["pointerup", "pointercancel"]) addEventListener(end, () => (pressed = false));

// A price in the book fills in the ticket.
addEventListener("click", ({ target }) => {
  const cell = target.closest("[data-price]");
  const price = document.querySelector(".ticket [name=price]");
  if (cell && price) price.value = cell.dataset.price;
});

addEventListener("click", ({ target }) => target.closest("[data-print]") && print());
