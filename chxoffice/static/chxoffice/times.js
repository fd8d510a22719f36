// Keeps the clock, the countdowns and the ages going between one drawing of a page and the next.
const started = new WeakMap(); // when each came from the server
const UNITS = [
  ["d", 86400, "h", 3600],
  ["h", 3600, "min", 60],
  ["min", 60, "s", 1]
];

function duration(seconds) {
  const [unit, size, part, partSize] = UNITS.find(([, size]) => seconds >= size) ?? ["s", 1];
  const rest = part ? Math.floor((seconds % size) / partSize) : 0;
  return `${Math.floor(seconds / size)} ${unit}${rest ? ` ${rest} ${part}` : ""}`;
}

// Whole seconds since this node was drawn, and what it then said.
function since(node) {
  if (!started.has(node)) started.set(node, [performance.now(), node.textContent]);
  const [at, text] = started.get(node);
  return [Math.round((performance.now() - at) / 1000), text];
}

function tick() {
  const clock = document.querySelector("#clock[data-running]")?.firstChild;
  if (!clock) return;
  const [passed, text] = since(clock);
  const later = (time) => new Date(Date.parse(`2000-01-01T${time}Z`) + 1000 * passed).toISOString().slice(11, 19);
  clock.data = text.replace(/\d\d:\d\d:\d\d/, later);
  for (const span of document.querySelectorAll("[data-left], [data-age]")) {
    const [passed] = since(span);
    const left = span.dataset.left - passed;
    if (span.dataset.age) span.firstChild.data = `${duration(Number(span.dataset.age) + passed)} ago`;
    else span.firstChild.data = left >= 0 ? `${duration(left)} left` : `${duration(-left)} overdue`;
  }
}

tick();
addEventListener("refreshed", tick);
setInterval(tick, 1000);
