// The page reads without this. It adds the sliders, the search among claims, and two conveniences.
"use strict";
document.documentElement.classList.add("scripted");

for (const slider of document.querySelectorAll("[data-paths]")) {
  const frames = JSON.parse(slider.dataset.paths);
  const inputs = [...slider.querySelectorAll("input[type=range]")];
  const show = () => {
    let frame = 0;
    for (const input of inputs) {
      const values = JSON.parse(input.dataset.values);
      frame = frame * values.length + input.valueAsNumber;
      input.closest("label").querySelector("output").value = values[input.valueAsNumber];
      input.setAttribute("aria-valuetext", values[input.valueAsNumber]);
    }
    slider.querySelectorAll("path").forEach((path, line) => path.setAttribute("d", frames[frame][line]));
  };
  for (const input of inputs) {
    input.disabled = false;
    input.addEventListener("input", show);
  }
  show();
}

for (const finder of document.querySelectorAll(".finder")) {
  const rows = [...finder.querySelectorAll("li")];
  const update = () => {
    const words = finder.querySelector("input[type=search]").value.toLowerCase().split(/\s+/);
    for (const row of rows) row.hidden = !words.every(word => row.textContent.toLowerCase().includes(word));
    const shown = rows.filter(row => getComputedStyle(row).display !== "none").length;
    finder.querySelector("output").value = `${shown} of ${rows.length} shown`;
  };
  finder.addEventListener("input", update);
  update();
}

const menu = document.querySelector("nav details");
const wide = matchMedia("(min-width: 70rem)");
const fitMenu = () => (menu.open = wide.matches);
wide.addEventListener("change", fitMenu);
menu.addEventListener("click", event => event.target.closest("a") && fitMenu());
fitMenu();

addEventListener("keydown", event => {
  if (event.key !== "Escape") return;
  for (const box of document.querySelectorAll(".enlarge input")) box.checked = false;
  fitMenu();
});
