// Steps through an episode's frames, and moves a line along its chart. A live page may redraw it.
function show(episode) {
  const frames = [...episode.querySelectorAll(".frame")];
  const current = frames[episode.querySelector("input[type=range]")?.value];
  for (const frame of frames) frame.hidden = frame !== current;
  const cursor = episode.querySelector(".cursor");
  if (current) cursor?.setAttribute("transform", `translate(${current.dataset.x})`);
}

document.addEventListener("input", ({ target }) => {
  const episode = target.closest(".episode");
  if (episode) show(episode);
});

document.addEventListener("click", ({ target }) => {
  const episode = target.closest(".episode");
  if (!episode || !target.dataset.step) return;
  episode.querySelector("input[type=range]").stepUp(Number(target.dataset.step));
  show(episode);
});
