const compare = document.getElementById("compare");
const divider = document.getElementById("divider");
const timeline = document.getElementById("timeline");
const frameCount = Number(timeline.dataset.frames);
const frameOf = (at) => Number(slides[at].dataset.frame);

// Both halves are cut from the strip of the frame that is shown.
function follow() {
  const strip = slides[slider.valueAsNumber].querySelector("img").src;
  for (const half of compare.querySelectorAll("img")) half.src = strip;
  document.getElementById("cursor").style.left = `${100 * (frameOf(slider.valueAsNumber) + 0.5) / frameCount}%`;
}

// The page holds only some frames: the busiest within the span is taken, or else the nearest.
function jumpTo(first, last) {
  const away = (at) => Math.max(first - frameOf(at), frameOf(at) - last, 0);
  const busy = (at) => Number(slides[at].dataset.interest);
  show([...slides.keys()].sort((a, b) => away(a) - away(b) || busy(b) - busy(a))[0]);
}

timeline.addEventListener("click", (click) => {
  const { first, last } = click.target.dataset;
  if (first) return jumpTo(Number(first), Number(last));
  const box = timeline.getBoundingClientRect();
  const frame = Math.floor(frameCount * (click.clientX - box.left) / box.width);
  jumpTo(frame, frame);
});
divider.addEventListener("input", () => compare.style.setProperty("--split", `${divider.value}%`));
slider.addEventListener("shown", follow);
follow();
