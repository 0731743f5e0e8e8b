"use strict";
// A browser forgets chosen files when a page is shown again, and a second try would then approve without a signature.
// So the form is sent from here, and a refused one gets its files back.
document.querySelector("main").addEventListener("submit", async (event) => {
  const form = event.target;
  if (!form.dataset.then) return;
  event.preventDefault();
  if (form.getAttribute("aria-busy")) return;
  form.setAttribute("aria-busy", "true");
  form.querySelector("progress").hidden = false;
  const reply = await fetch(form.action, { method: "POST", body: new FormData(form), redirect: "manual" }).catch(() => null);
  if (reply?.type === "opaqueredirect") return location.assign(form.dataset.then);
  const page = reply && new DOMParser().parseFromString(await reply.text(), "text/html");
  const again = page?.querySelector("form[data-then]");
  if (!again) return form.submit();
  for (const kept of form.querySelectorAll("[type=file], [type=password]")) {
    const fresh = again.elements[kept.name];
    if (fresh && !fresh.getAttribute("aria-invalid")) fresh.replaceWith(kept);
  }
  again.querySelector("#signing").open = form.querySelector("#signing").open;
  form.replaceWith(again);
  (again.querySelector("[aria-invalid=true]") || again.querySelector("[data-problem]")).focus();
});
