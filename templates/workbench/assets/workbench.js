"use strict";
// What every screen shares. The pages work without it, and it holds no words: those come in data- attributes.

// Sends a form, or FormData, without leaving the page. Gives the Response.
function post(address, fields) {
  return fetch(address, {
    method: "POST",
    body: fields instanceof HTMLFormElement ? new FormData(fields) : fields,
    headers: { "X-Form-Token": document.querySelector("meta[name=form-token]").content },
  });
}

// <form data-preview="ADDRESS" data-preview-in="ID">: as it is filled in, that element shows the address's answer.
for (const form of document.querySelectorAll("form[data-preview]")) {
  const target = document.getElementById(form.dataset.previewIn);
  let timer, latest = 0;
  form.addEventListener("input", () => {
    const asked = ++latest;
    clearTimeout(timer);
    target.setAttribute("aria-busy", "true");
    timer = setTimeout(async () => {
      const reply = await post(form.dataset.preview, form).catch(() => null);
      const html = reply && reply.ok ? await reply.text() : "";
      if (asked !== latest) return;
      target.innerHTML = html; // never left showing the figures of an earlier input
      target.removeAttribute("aria-busy");
    }, 250);
  });
}

// <select data-submit>: choosing sends its form. With the arrow keys, Enter does.
for (const select of document.querySelectorAll("select[data-submit]")) {
  let stepping = false;
  const button = select.form.querySelector("button");
  if (button) button.hidden = true;
  select.addEventListener("pointerdown", () => (stepping = false));
  select.addEventListener("keydown", (event) => {
    stepping = event.key !== "Enter";
    if (!stepping && button && !button.hidden) select.form.requestSubmit();
  });
  select.addEventListener("change", () => (stepping && button ? (button.hidden = false) : select.form.requestSubmit()));
}

// A button may ask first with data-confirm. A double click sends a form once.
document.addEventListener("submit", (event) => {
  const form = event.target;
  const question = event.submitter && event.submitter.dataset.confirm;
  if (event.defaultPrevented || form.method !== "post") return;
  if (form.getAttribute("aria-busy") || (question && !confirm(question))) return event.preventDefault();
  form.setAttribute("aria-busy", "true");
  setTimeout(() => form.removeAttribute("aria-busy"), 4000); // a download leaves the page standing
});

const waiting = document.querySelector("progress[data-job]");
if (waiting) {
  const ask = async () => {
    const reply = await fetch(waiting.dataset.job, { headers: { Accept: "application/json" } }).catch(() => null);
    const job = reply && (await reply.json().catch(() => ({ finished: true })));
    if (job && job.finished) return location.reload();
    if (job && job.progress) [waiting.max, waiting.value] = [job.progress[1], job.progress[0]];
    setTimeout(ask, 500);
  };
  ask();
}

const wrong = document.querySelector("[data-problem] ~ * [aria-invalid=true]") || document.querySelector("[data-problem]");
if (wrong) {
  for (let fold = wrong.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
  wrong.focus();
}
document.querySelector(".side [aria-current]")?.scrollIntoView({ block: "nearest", inline: "center" });
