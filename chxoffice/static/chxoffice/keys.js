// What the keyboard needs beyond plain HTML.

// "/" or Ctrl-K goes to the search box.
addEventListener("keydown", (event) => {
  const typing = event.target.closest("input, textarea, select");
  const command = event.ctrlKey || event.metaKey;
  if (command ? event.key !== "k" : event.key !== "/" || typing) return;
  event.preventDefault();
  document.getElementById("search").select();
  document.getElementById("search").focus();
});

// A card that is too narrow for its table takes the focus, so that the arrow keys scroll it.
function findScrolling() {
  for (const card of document.querySelectorAll(".card")) {
    if (card.scrollWidth > card.clientWidth) card.tabIndex = 0;
  }
}

findScrolling();
for (const change of ["resize", "refreshed"]) addEventListener(change, findScrolling);

// A form that has come back with an error starts at it.
const fault = document.querySelector("main :is(.errorlist.nonfield, [aria-invalid]:not([type=hidden]))");
if (fault?.matches(".errorlist")) fault.tabIndex = -1;
fault?.focus();
