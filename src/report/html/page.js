"use strict";
for (const run of document.querySelectorAll(".run")) {
  const [catalogue, changes] = JSON.parse(run.dataset.states);
  const diagram = run.querySelector(".diagram");
  const steps = [...run.querySelectorAll(".step")];
  const items = [...run.querySelectorAll(".states li")];
  let chosen = steps.length - 1;

  const isShown = (step) => step.offsetParent !== null;

  function showStates() {
    const states = new Map(changes.slice(0, chosen + 1).flat());
    const nodes = [...steps[chosen].querySelectorAll(".node")];
    const moved = new Set(nodes.map((node) => Number(node.style.getPropertyValue("--at"))));
    items.forEach((item, at) => {
      const texts = catalogue[states.get(at + 1)] ?? ["not running", "", ""];
      [".state", ".place", ".line"].forEach((part, which) => {
        item.querySelector(part).textContent = texts[which];
      });
      item.classList.toggle("moved", moved.has(at + 1));
    });
    const text = (part) => steps[chosen].querySelector(part).textContent;
    run.querySelector("h3").textContent =
      chosen === 0 ? "At the start" : `After step ${text(".number")}: ${text(".event b")}`;
  }

  // Scrolls the diagram alone, so that choosing a step never moves the page.
  function reveal(step) {
    const view = diagram.getBoundingClientRect();
    const row = step.getBoundingClientRect();
    const top = run.querySelector(".heads").getBoundingClientRect().bottom;
    if (chosen === steps.length - 1) diagram.scrollTop = diagram.scrollHeight;
    else if (row.top < top) diagram.scrollTop -= top - row.top;
    else if (row.bottom > view.bottom - 20) diagram.scrollTop += row.bottom - view.bottom + 20;
    const label = step.querySelector(".event")?.getBoundingClientRect();
    if (label && (label.left < view.left + 60 || label.right > view.right)) {
      diagram.scrollLeft += label.left - view.left - view.width / 3;
    }
  }

  function choose(at) {
    steps[chosen].removeAttribute("aria-selected");
    chosen = at;
    steps[at].setAttribute("aria-selected", "true");
    steps[at].id ||= `${run.parentElement.id}-step-${at}`;
    diagram.setAttribute("aria-activedescendant", steps[at].id);
    showStates();
    reveal(steps[at]);
  }

  function move(where) {
    const at = {
      first: () => 0,
      back: () => steps.findLastIndex((step, at) => at < chosen && isShown(step)),
      next: () => steps.findIndex((step, at) => at > chosen && isShown(step)),
      last: () => steps.findLastIndex(isShown),
    }[where]();
    if (at >= 0) choose(at);
  }

  diagram.addEventListener("click", (event) => {
    const at = steps.indexOf(event.target.closest(".step"));
    if (at >= 0) choose(at);
  });
  diagram.addEventListener("keydown", (event) => {
    const where = { Home: "first", ArrowUp: "back", ArrowDown: "next", End: "last" }[event.key];
    if (!where) return;
    event.preventDefault();
    move(where);
  });
  for (const button of run.querySelectorAll("[data-move]")) {
    button.addEventListener("click", () => move(button.dataset.move));
  }
  for (const what of ["hidden", "states"]) {
    const box = run.querySelector(`.show-${what}`);
    const apply = () => {
      run.classList.toggle(`no-${what}`, !box.checked);
      if (isShown(steps[chosen])) choose(chosen);
      else move("back");
    };
    box.addEventListener("change", apply);
    apply();
  }
}
