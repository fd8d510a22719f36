// Keeps each [data-live] part of a page current, by fetching the page again and swapping those
// parts. Forms are outside them, so nothing being typed is lost. The stream says when; without it,
// the page polls.
const EVERY_MS = 1000;
const ANYWAY_MS = 30000; // with the stream, for what only time changes
const TICKET = document.currentScript.dataset.stream;
const SETTLE_MS = 600; // longer than a person takes to see that a row has moved
const USER = document.currentScript.dataset.user;
const parts = () => [...document.querySelectorAll("[data-live]")];
const rowsOf = (part) => [...part.querySelectorAll("[data-row]")];
const drawn = new WeakMap(); // each part as the server last sent it
let isHolding = false;
let pressed = false; // a swap between press and release would swallow the click

async function refresh() {
  try {
    // The server may leave out a costly part whose version this page already has.
    const version = document.querySelector("[data-version]")?.dataset.version ?? "1";
    const response = await fetch(location.href, { headers: { "X-Live": version } });
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    const user = page.querySelector("script[data-user]")?.dataset.user;
    const signedOut = response.redirected || (user !== undefined && user !== USER);
    document.body.classList.toggle("signed-out", signedOut && USER !== "");
    if (!signedOut && !response.ok) throw new Error(response.statusText);
    if (response.ok && !response.redirected && (!signedOut || USER === "")) update(page);
    document.body.classList.remove("stale");
  } catch {
    document.body.classList.add("stale");
    changed();
  }
}

function update(page) {
  const token = page.querySelector("[name=csrfmiddlewaretoken]")?.value; // new after a sign-in
  for (const input of document.getElementsByName("csrfmiddlewaretoken")) input.value = token ?? input.value;
  if (pressed) return changed();
  // Rows with buttons hold still under the pointer: nothing above them changes its height.
  const all = parts();
  const held = all.findIndex((part) => part.matches(":hover") && rowsOf(part).length);
  isHolding = held >= 0;
  all.forEach((part, index) => {
    part.style.height = index < held ? `${part.getBoundingClientRect().height}px` : "";
    part.classList.toggle("pinned", index < held);
  });
  all.forEach((part, index) => {
    const fresh = page.getElementById(part.id);
    if (!fresh) return;
    if (isBeingCopied(part)) return changed();
    if (fresh.dataset.version) part.dataset.version = fresh.dataset.version;
    if (fresh.innerHTML === (drawn.get(part) ?? part.innerHTML)) return;
    drawn.set(part, index === held ? undefined : fresh.innerHTML);
    keepingFocus(part, () => (index === held ? mergeRows(part, fresh) : part.replaceChildren(...fresh.childNodes)));
  });
  dispatchEvent(new Event("refreshed"));
}

// Selected text stays long enough to be copied, but a forgotten selection freezes nothing.
const COPYING_MS = 15000;
let selectedAt = 0;
document.addEventListener("selectionchange", () => (selectedAt = performance.now()));

function isBeingCopied(part) {
  const selection = getSelection();
  return !selection.isCollapsed && part.contains(selection.anchorNode) && performance.now() - selectedAt < COPYING_MS;
}

// The focus stays on the same link or button. If that has gone it goes to the part, never to
// another row's button.
function keepingFocus(part, swap) {
  const identity = (it) => [it.tagName, it.href, it.formAction, it.value, it.id, it.dataset.price].join();
  const twins = (name) => [...part.querySelectorAll("*")].filter((it) => identity(it) === name);
  const focused = document.activeElement;
  const name = focused !== part && part.contains(focused) && identity(focused);
  const place = name && twins(name).indexOf(focused);
  swap();
  if (!name || (part.contains(focused) && !focused.disabled)) return;
  const same = twins(name)[place] ?? twins(name)[0];
  const next = same && !same.disabled ? same : part;
  if (next.tabIndex < 0) next.tabIndex = -1;
  next.focus({ preventScroll: true });
}

// A row that has gone stays, struck out, and a new one comes last.
function mergeRows(part, fresh) {
  const arrived = new Map(rowsOf(fresh).map((row) => [row.dataset.row, row]));
  const rows = rowsOf(part);
  const labels = (row) => [...row.querySelectorAll("button")].map((b) => b.formAction + b.value).join();
  // A full list, newest first, says nothing of the rows that are older than its last.
  const full = arrived.size >= part.querySelector("[data-most]")?.dataset.most;
  const oldest = full ? Math.min(...arrived.keys()) : 0;
  for (const row of rows) {
    const now = arrived.get(row.dataset.row);
    arrived.delete(row.dataset.row);
    if (row.dataset.row < oldest) continue;
    row.style.height = `${row.getBoundingClientRect().height}px`;
    row.classList.toggle("gone", !now);
    if (!now) row.querySelectorAll("button").forEach((button) => (button.disabled = true));
    else if (now.innerHTML !== row.innerHTML) {
      const was = labels(row);
      row.replaceChildren(...now.childNodes);
      if (was !== labels(row) && row.matches(":hover")) settle();
    }
  }
  rows.at(-1).after(...arrived.values());
  const heading = fresh.querySelector("h2");
  if (heading) part.querySelector("h2").replaceWith(heading);
}

// For a moment after the button under the pointer has become another, it takes no click.
let settling;

function settle() {
  document.body.classList.add("settling");
  clearTimeout(settling);
  settling = setTimeout(() => document.body.classList.remove("settling"), SETTLE_MS);
}

let streaming = false;
let isBehind = false;
let wake = () => {};
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

function changed() {
  isBehind = true;
  wake();
}

function listen(delay = EVERY_MS) {
  const socket = new WebSocket(`${location.origin.replace("http", "ws")}/api/v1/stream/`);
  socket.onopen = () => socket.send(JSON.stringify({ subscribe: "page", ticket: TICKET }));
  socket.onmessage = ({ data }) => {
    streaming = JSON.parse(data).channel === "page";
    changed();
  };
  socket.onclose = () => {
    const next = streaming ? EVERY_MS : Math.min(2 * delay, ANYWAY_MS);
    streaming = false;
    changed();
    setTimeout(listen, next, next);
  };
}

async function keepCurrent() {
  await pause(EVERY_MS / 4);
  while (!document.querySelector("[data-live] [data-finished]")) {
    if (!isBehind) {
      // A part is [data-polled] if it shows what the stream cannot know, such as a stalled engine.
      const own = document.querySelector("[data-polled]")?.dataset.polled ?? ANYWAY_MS;
      const wait = (streaming && Number(own)) || 0.75 * EVERY_MS;
      await Promise.race([new Promise((resolve) => (wake = resolve)), pause(wait)]);
    }
    const started = performance.now();
    isBehind = false;
    // A hidden page goes on only if it has alerts to raise. A slow page asks less often.
    if (!document.hidden || document.getElementById("announcer")) await refresh();
    const least = streaming ? EVERY_MS / 2 : EVERY_MS / 4;
    await pause(Math.min(5 * EVERY_MS, Math.max(least, 4 * (performance.now() - started))));
  }
}

// An alert that was not there before is read out, and marks the tab until its user comes back.
const alerts = () => [...document.querySelectorAll("[data-alert]")];
const known = new Set(alerts().map((alert) => alert.dataset.alert));
const TITLE = document.title;
addEventListener("refreshed", () => {
  for (const alert of alerts().filter(({ dataset }) => !known.has(dataset.alert))) {
    known.add(alert.dataset.alert);
    document.getElementById("announcer").textContent = alert.textContent;
    document.title = `(!) ${TITLE}`;
  }
});
for (const act of ["pointerdown", "keydown", "focus"]) addEventListener(act, () => (document.title = TITLE));

// Signing in or out in one tab shows at once in the others.
const tabs = new BroadcastChannel("user");
tabs.postMessage(USER);
tabs.onmessage = changed;

if (document.querySelector("main [data-live]")) {
  if (TICKET) listen();
  keepCurrent();
  addEventListener("focus", changed);
  document.addEventListener("visibilitychange", changed);
  addEventListener("pointerout", () => {
    if (isHolding && !document.querySelector("[data-live]:hover [data-row]")) changed();
  });
}
if (document.querySelector(".notice[role=status]")) settle(); // a slow double click lands here
addEventListener("pointerdown", () => (pressed = true));
for (const end of ["pointerup", "pointercancel"]) addEventListener(end, () => (pressed = false));

// A second press while the first is on its way would lose the first one's answer.
const PATIENCE_MS = 10000;
let sentAt = -PATIENCE_MS;
addEventListener("pageshow", ({ persisted }) => persisted && sentAt > 0 && location.reload()); // Back
addEventListener("submit", (event) => {
  if (event.target.method !== "post" || event.target.id === "post") return;
  if (event.timeStamp - sentAt < PATIENCE_MS) event.preventDefault();
  else sentAt = event.timeStamp;
});
addEventListener("click", (event) => {
  if (event.detail > 1 && event.target.closest("[data-row] button")) event.preventDefault();
});

// A price in the book fills in the ticket.
addEventListener("click", ({ target }) => {
  const button = target.closest("[data-price]");
  const price = document.querySelector(".ticket [name=price]");
  if (!button || !price) return;
  price.value = button.dataset.price;
  if (price.form.elements.market) price.form.elements.market.checked = false;
  document.getElementById("chosen").textContent = `The ticket’s price is now ${price.value}.`;
});

// A ticket that is half typed survives the cancelling of an order beside it.
const ticket = () => [...document.querySelectorAll(".ticket :is(input:not([type=hidden]), select)")];
addEventListener("submit", ({ target }) => {
  const fields = ticket().map(({ value, checked }) => ({ value, checked }));
  if (target.id === "post") sessionStorage.ticket = JSON.stringify({ page: location.href, fields });
});
const kept = JSON.parse(sessionStorage.ticket ?? "{}");
if (kept.page === location.href) ticket().forEach((field, index) => Object.assign(field, kept.fields[index]));
sessionStorage.removeItem("ticket");

addEventListener("click", ({ target }) => target.closest("[data-print]") && print());
