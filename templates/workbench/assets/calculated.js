"use strict";
// As the form is filled in, the server gives its result, and a line for each input that the formula names.
(() => {
  const form = document.querySelector("form[data-try]"), byId = (id) => document.getElementById(id);
  let timer, latest = 0;
  form.addEventListener("input", ({ target }) => {
    // What a refusal said no longer holds: the result now says what is wrong, if anything is.
    target.removeAttribute("aria-invalid");
    target.closest(".field")?.querySelector(".fault")?.remove();
    if (target.name !== "_convert") form.querySelector("[data-problem]:not(:has(input))")?.remove();
    const asked = ++latest;
    clearTimeout(timer);
    byId("trial").setAttribute("aria-busy", "true");
    timer = setTimeout(async () => {
      const reply = await post(form.dataset.try, form).catch(() => null);
      const page = new DOMParser().parseFromString(reply?.ok ? await reply.text() : "", "text/html");
      if (asked !== latest) return;
      // The figures of an earlier input are never left standing.
      byId("trial").replaceChildren(...(page.getElementById("trial")?.childNodes ?? []));
      byId("trial").removeAttribute("aria-busy");
      const inputs = page.getElementById("inputs");
      if (inputs && inputs.dataset.names !== byId("inputs").dataset.names) byId("inputs").replaceWith(inputs);
    }, 300);
  });
})();
