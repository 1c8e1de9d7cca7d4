"use strict";
// Reads a chart out under the pointer or the arrow keys. The page is whole without it.
for (const plot of document.querySelectorAll("[data-readings]")) {
  const readings = JSON.parse(plot.dataset.readings); // left, right and words
  const canvas = plot.querySelector(".canvas");
  const cursor = canvas.appendChild(document.createElement("b"));
  const readout = plot.parentNode.appendChild(document.createElement("output"));
  const last = readings.length - 1;
  let shown = last;

  const hide = () => {
    cursor.hidden = true;
    readout.textContent = "";
  };
  const show = (index) => {
    shown = Math.max(0, Math.min(index, last));
    const [left, right, words] = readings[shown];
    cursor.hidden = false;
    cursor.style.left = `${100 * left}%`;
    cursor.style.width = `${100 * (right - left)}%`;
    readout.textContent = words;
    const middle = canvas.offsetLeft + (canvas.offsetWidth * (left + right)) / 2;
    const room = plot.offsetWidth - readout.offsetWidth;
    readout.style.translate = `${Math.max(0, Math.min(middle - readout.offsetWidth / 2, room))}px`;
  };
  const point = (event) => {
    const box = canvas.getBoundingClientRect();
    const x = (event.clientX - box.left) / box.width;
    const index = readings.findIndex(([, right]) => x <= right);
    show(index < 0 ? last : index);
  };

  hide();
  plot.tabIndex = 0;
  plot.addEventListener("pointermove", point);
  plot.addEventListener("pointerdown", point);
  plot.addEventListener("pointerleave", (event) => event.pointerType === "touch" || hide());
  plot.addEventListener("focus", () => show(shown));
  plot.addEventListener("blur", hide);
  plot.addEventListener("keydown", (event) => {
    const step = event.shiftKey ? 10 : 1;
    const to = { ArrowLeft: shown - step, ArrowRight: shown + step, Home: 0, End: last }[event.key];
    if (event.key === "Escape") hide();
    if (to === undefined || event.altKey) return;
    event.preventDefault();
    show(to);
  });
}
