const slides = document.querySelectorAll(".slide");
const slider = document.getElementById("slider");
const play = document.getElementById("play");
let timer = null;

function show(index) {
  slider.value = index;
  slides.forEach((slide, at) => { slide.hidden = at !== index; });
  slider.dispatchEvent(new Event("shown"));
}

slider.addEventListener("input", () => show(slider.valueAsNumber));
play.addEventListener("click", () => {
  const pause = Math.max(80, 4000 / slides.length);
  timer = timer ? clearInterval(timer) : setInterval(() => show((slider.valueAsNumber + 1) % slides.length), pause);
  play.textContent = timer ? "Pause" : "Play";
});
// A reloaded page remembers where its slider stood.
show(slider.valueAsNumber);
