"use strict";
// Picking in the Levey-Jennings chart. It only fills in the form beneath it, which works without it.
(() => {
  const chart = document.getElementById("qc-chart");
  if (!chart) return;
  const form = document.getElementById("picking"), DAY = 86400000;
  const [left, right, days] = ["left", "right", "days"].map((name) => Number(chart.dataset[name]));
  const first = Date.parse(chart.dataset.first), dayWidth = (right - left) / days;
  const cursor = chart.querySelector(".cursor"), band = chart.querySelector(".span");
  const points = [...chart.querySelectorAll("[data-point]")].map((mark) => ({
    mark, x: Number(mark.dataset.x), y: Number(mark.dataset.y), box: document.getElementById(`point-${mark.dataset.point}`),
  }));
  let current = null, pressed = null;

  function draw() {
    for (const point of points) point.mark.classList.toggle("picked", point.box.checked);
    if (!form.span_from) return;
    const ends = [form.span_from.value || form.span_to.value, form.span_to.value || form.span_from.value];
    const [from, to] = ends.map((day, end) => Math.min(right, Math.max(left, left + ((Date.parse(day) - first) / DAY + end) * dayWidth)));
    band.setAttribute("x", from || 0);
    band.setAttribute("width", Math.max(to - from, 0) || 0);
    const count = points.filter((point) => point.box.checked).length;
    form.querySelector("[data-count]").textContent = count && !ends[0] ? `(${count})` : "";
  }
  function moveTo(point) {
    current = point;
    cursor.setAttribute("visibility", point ? "visible" : "hidden");
    form.querySelector("[data-reading]").textContent = point ? point.box.parentElement.textContent + (point.box.checked ? " ✓" : "") : "";
    if (!point) return;
    cursor.setAttribute("cx", point.x);
    cursor.setAttribute("cy", point.y);
  }
  function toggle() {
    if (!current || current.box.disabled) return;
    current.box.checked = !current.box.checked;
    moveTo(current);
    draw();
  }
  const inChart = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(chart.getScreenCTM().inverse());
  function nearest(at) {
    let found = null, least = 14;
    for (const point of points) {
      const distance = Math.hypot(point.x - at.x, point.y - at.y);
      if (distance < least) [found, least] = [point, distance];
    }
    return found;
  }
  function dayAt(x) {
    const day = Math.min(days - 1, Math.max(0, Math.floor((x - left) / dayWidth)));
    return new Date(first + day * DAY).toISOString().slice(0, 10);
  }

  chart.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    pressed = { x: inChart(event).x, dragged: false };
    chart.setPointerCapture(event.pointerId);
  });
  chart.addEventListener("pointermove", (event) => {
    const at = inChart(event);
    if (!pressed || !form.span_from || (!pressed.dragged && Math.abs(at.x - pressed.x) < 6)) return moveTo(nearest(at));
    pressed.dragged = true;
    [form.span_from.value, form.span_to.value] = [dayAt(at.x), dayAt(pressed.x)].sort();
    moveTo(null);
    draw();
  });
  chart.addEventListener("pointerup", (event) => {
    if (pressed && !pressed.dragged) {
      moveTo(nearest(inChart(event)));
      if (!current && form.span_from) form.span_from.value = form.span_to.value = "";
      toggle();
      draw();
    }
    pressed = null;
  });
  chart.addEventListener("pointercancel", () => (pressed = null));
  chart.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1, PageUp: -20, PageDown: 20, Home: -Infinity, End: Infinity }[event.key];
    if (step) moveTo(points[Math.min(points.length - 1, Math.max(0, points.indexOf(current) + step))]);
    else if (event.key === " " || event.key === "Enter") toggle();
    else return;
    event.preventDefault();
  });
  form.addEventListener("input", draw);
  window.addEventListener("pageshow", draw);
  // Another level or instrument shows at once. With the keyboard, the button does it.
  for (const select of document.querySelectorAll(".view select")) {
    let byKey = false;
    select.addEventListener("keydown", () => (byKey = true));
    select.addEventListener("pointerdown", () => (byKey = false));
    select.addEventListener("change", () => byKey || select.form.requestSubmit());
  }
})();
