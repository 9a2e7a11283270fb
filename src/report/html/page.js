"use strict";
// In pixels. A narrower column cannot hold its name upright.
const NARROWEST_HEAD = 76;
for (const [number, run] of document.querySelectorAll(".run").entries()) {
  const [catalogue, changes] = JSON.parse(run.dataset.states);
  const diagram = run.querySelector(".diagram");
  const steps = [...run.querySelectorAll(".step")];
  const items = [...run.querySelectorAll(".states li")];
  let chosen = steps.length - 1;

  const isShown = (step) => step.offsetParent !== null;
  const columnOf = (element) => Number(element.dataset.column);
  const numberOf = (step) => step.querySelector(".number").textContent;

  // A step's causes all come before it, so one pass backwards finds them.
  function showCauses(isAsked) {
    const needed = new Set([numberOf(steps[chosen])]);
    for (const [at, step] of [...steps.entries()].reverse()) {
      const isNeeded = needed.has(numberOf(step));
      if (isNeeded) for (const cause of step.dataset.causes?.split(" ") ?? []) needed.add(cause);
      step.classList.toggle("cause", isAsked && isNeeded && at < chosen);
      step.classList.toggle("aside", isAsked && !isNeeded && at < chosen);
    }
  }

  // Closes the gaps that unticked lifelines leave, and drops the steps that are left with no one.
  function layOut() {
    const unticked = (what) => new Set([...run.querySelectorAll(`.pick-${what} input:not(:checked)`)].map((box) => box.value));
    const [columns, channels] = [unticked("lifelines"), unticked("channels")];
    const place = (column) => column - [...columns].filter((gone) => Number(gone) < column).length;
    for (const element of run.querySelectorAll("[data-column]")) element.hidden = columns.has(element.dataset.column);
    const count = run.querySelectorAll(".head:not([hidden])").length;
    for (const step of steps.slice(1)) {
      const nodes = [...step.querySelectorAll(".node:not([hidden])")];
      const places = nodes.map((node) => place(columnOf(node)));
      nodes.forEach((node, at) => node.style.setProperty("--at", places[at]));
      // A state may spread halfway to the next one, or else to the edge.
      const labelled = nodes.filter((node) => node.textContent !== "");
      labelled.map((node) => place(columnOf(node))).forEach((own, at, all) => {
        labelled[at].style.setProperty("--left", at > 0 ? (own - all[at - 1]) / 2 : own + 0.5);
        labelled[at].style.setProperty("--right", at + 1 < all.length ? (all[at + 1] - own) / 2 : count - own - 0.5);
      });
      step.style.setProperty("--from", places[0] ?? 0);
      step.style.setProperty("--to", places.at(-1) ?? 0);
      step.hidden = channels.has(step.dataset.channel) || (nodes.length === 0 && step.querySelector(".node") !== null);
    }
    diagram.style.setProperty("--columns", count);
    judgeRoom();
  }

  function judgeRoom() {
    run.classList.toggle("crowded", run.querySelector(".head").offsetWidth < NARROWEST_HEAD);
  }

  function showStates() {
    const states = new Map(changes.slice(0, chosen + 1).flat());
    const nodes = [...steps[chosen].querySelectorAll(".node")];
    const moved = new Set(nodes.map(columnOf));
    for (const item of items) {
      const absent = columnOf(item) === 0 ? "not known" : "not running";
      const texts = catalogue[states.get(columnOf(item))] ?? [absent, "", ""];
      [".state", ".place", ".line"].forEach((part, which) => {
        item.querySelector(part).textContent = texts[which];
      });
      item.classList.toggle("moved", moved.has(columnOf(item)));
    }
    const text = (part) => steps[chosen].querySelector(part).textContent;
    const heading = run.querySelector("h3");
    heading.title = heading.textContent =
      chosen === 0 ? "At the start" : `After step ${text(".number")}: ${text(".event b")}`;
    revealState(items.find((item) => columnOf(item) > 0 && !item.hidden && moved.has(columnOf(item))));
  }

  // The heading and the specification stay in view, above the rest.
  function revealState(item) {
    if (!item) return;
    const [panel, own] = [run.querySelector(".states"), item.getBoundingClientRect()];
    const top = (run.querySelector(".specification") ?? run.querySelector("h3")).getBoundingClientRect().bottom;
    if (own.top < top || own.bottom > panel.getBoundingClientRect().bottom) panel.scrollTop += own.top - top;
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

  function choose(at, isAsked = true) {
    steps[chosen].removeAttribute("aria-selected");
    chosen = at;
    steps[at].setAttribute("aria-selected", "true");
    steps[at].id ||= `run-${number}-step-${at}`;
    diagram.setAttribute("aria-activedescendant", steps[at].id);
    showStates();
    showCauses(isAsked);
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
  function stayOnAStep() {
    if (isShown(steps[chosen])) choose(chosen, false);
    else choose(Math.max(0, steps.findLastIndex((step, at) => at < chosen && isShown(step))), false);
  }
  for (const box of run.querySelectorAll("details input")) {
    box.addEventListener("change", () => {
      layOut();
      stayOnAStep();
    });
  }
  for (const label of run.querySelectorAll(".event, .node small")) {
    label.style.setProperty("--length", label.textContent.length + (label.querySelector("em") ? 2 : 0));
  }
  layOut();
  addEventListener("resize", judgeRoom);
  for (const what of ["hidden", "states", "irrelevant"]) {
    const box = run.querySelector(`.show-${what}`);
    const apply = () => {
      run.classList.toggle(`no-${what}`, !box.checked);
      stayOnAStep();
    };
    box.addEventListener("change", apply);
    apply();
  }
}
