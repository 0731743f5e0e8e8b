"use strict";
// Dropping files, and holding those that the server does not store until the questions about them are answered.
const filesField = () => document.querySelector("form[data-holds-files] input[type=file]");

function hold(files) {
  const held = new DataTransfer();
  for (const file of files) held.items.add(file);
  filesField().files = held.files;
}

function sendChosen() {
  const { form, files } = filesField();
  if (!files.length) return;
  form.querySelector("[data-chosen]").textContent = [...files].map((file) => file.name).join(", ");
  form.querySelector("[data-send]").hidden = false;
  filesField().parentElement.classList.remove("primary");
  form.requestSubmit();
}

async function send(form, button) {
  const files = [...filesField().files];
  const fields = new FormData(form);
  if (button && button.name) fields.append(button.name, button.value);
  form.setAttribute("aria-busy", "true");
  const reply = await post(form.action, fields).catch(() => null);
  if (!reply) {
    form.removeAttribute("aria-busy");
    return alert(form.dataset.failed);
  }
  if (reply.headers.get("Content-Type").includes("json")) return location.assign((await reply.json()).go);
  const page = new DOMParser().parseFromString(await reply.text(), "text/html");
  const main = document.querySelector("main");
  main.replaceChildren(...(page.querySelector("main") || page.body).childNodes);
  document.title = page.title;
  const again = main.querySelector("[data-held]");
  if (again) {
    hold(again.dataset.held.split(" ").map((place) => files[place]));
    again.hidden = true;
  }
  scrollTo(0, 0);
  (main.querySelector("[aria-invalid=true]") || main).focus({ preventScroll: !main.querySelector("[aria-invalid=true]") });
}

// Before the frame's own listener, which would mark the form as sent.
document.addEventListener("submit", (event) => {
  const form = event.target;
  if (!form.matches("[data-holds-files]")) return;
  event.preventDefault();
  if (!form.getAttribute("aria-busy") && form.reportValidity()) send(form, event.submitter);
}, true);

document.addEventListener("change", (event) => {
  if (event.target.matches("[data-drop] input")) sendChosen();
  const grid = event.target.closest("[data-grid]");
  if (grid) document.querySelector(`[data-roles="${grid.dataset.grid}"]`).classList.add("primary");
});

// Enter would press the form's first button, which gives another answer than the one being typed.
document.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || !event.target.matches(":is(#reading, #unused) :is(input, select)")) return;
  event.preventDefault();
  event.target.closest(".choice, details")?.querySelector("button")?.click();
});

// The whole window takes a drop, for a near miss would make the browser open the file.
for (const kind of ["dragover", "dragleave", "drop"]) {
  window.addEventListener(kind, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    const zone = document.querySelector("[data-drop]");
    zone?.classList.toggle("over", kind === "dragover");
    if (zone && kind === "drop") {
      hold(event.dataTransfer.files);
      sendChosen();
    }
  });
}
document.querySelector("[data-send]")?.setAttribute("hidden", "");
