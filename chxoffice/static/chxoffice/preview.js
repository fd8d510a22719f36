// Keeps #preview in step with the form beside it. The server draws it, and saves nothing.
const PAUSE_MS = 300;
const form = document.querySelector("main form[method=post]");
let waiting;
let asked = 0;

async function preview() {
  const body = new URLSearchParams(new FormData(form));
  const turn = ++asked;
  body.set("preview", "1");
  const response = await fetch(location.href, { method: "POST", body, headers: { "X-Live": "1" } }).catch(() => null);
  const page = new DOMParser().parseFromString((await response?.text()) ?? "", "text/html");
  if (turn !== asked) return;
  const fresh = page.getElementById("preview")?.childNodes ?? ["The redline cannot be drawn just now."];
  document.getElementById("preview").replaceChildren(...fresh);
}

form.addEventListener("input", () => {
  clearTimeout(waiting);
  waiting = setTimeout(preview, PAUSE_MS);
});
