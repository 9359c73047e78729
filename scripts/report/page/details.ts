/** The panel that gives one cell's reason in plain words, with the policies' text. */

import type { CellDecision, ReportEntity } from "../report-data";
import { byId, document, type Element, make, mark } from "./dom";
import { at, type Cell, data } from "./page-data";

const panel = byId("details");
let opener: Element | undefined;

function policyCard(index: number): Element {
  const { name, description, origin, text } = at(data.policies, index);
  const about = description ? [make("p", {}, description)] : [];
  return make(
    "div",
    { class: "policy" },
    make("b", {}, name),
    ...about,
    make("pre", {}, text),
    make("small", {}, origin),
  );
}

function reasons({ status, by, errors, isOutsideSchema }: CellDecision): Element[] {
  if (isOutsideSchema)
    return [make("p", {}, "This version has no such action for these two, so nothing asks for it.")];
  const sentences = {
    allowed:
      by.length > 1
        ? "Each of these policies allows it, and none forbids it."
        : "This policy allows it, and none forbids it.",
    blocked: `${by.length > 1 ? "These policies forbid" : "This policy forbids"} it. That holds whatever other policies allow.`,
    denied: "No policy allows it, and what is not allowed is denied.",
  };
  const warning =
    "A policy could not be evaluated, and the store decides without it. An application that checks for errors denies this request.";
  const failures = errors.length > 0 ? [make("p", {}, mark("error"), " ", warning)] : [];
  return [
    make("p", {}, sentences[status]),
    ...by.map(policyCard),
    ...failures,
    ...errors.map((error) => make("pre", {}, error)),
  ];
}

function facts({ label, text, groups, attributes }: ReportEntity): Element[] {
  const memberships = groups.length > 0 ? [["Member of", groups.join(", ")] as const] : [];
  const rows = [...memberships, ...attributes].flatMap(([name, value]) => [
    make("dt", {}, name),
    make("dd", {}, value),
  ]);
  return [
    make("h3", {}, label),
    make("small", {}, text),
    ...(rows.length > 0 ? [make("dl", {}, ...rows)] : []),
  ];
}

function contents({ principal, action, resource, context, outcome }: Cell): Element[] {
  const { status, change, before } = outcome;
  const verb = status === "allowed" ? "may" : "may not";
  const [who, what, which] = [principal, action, resource].map(({ label }) => make("bdi", {}, label)) as [
    Element,
    Element,
    Element,
  ];
  return [
    make("h2", { id: "details-title" }, who, ` ${verb} `, what, " ", which),
    make("p", {}, mark(status), ...(change ? [" ", mark(change)] : [])),
    ...reasons(outcome),
    ...(before ? [make("h3", {}, `Before, in ${data.base}: ${before.status}`), ...reasons(before)] : []),
    ...facts(principal),
    ...facts(resource),
    ...(context ? [make("h3", {}, "Circumstances of the request"), make("pre", {}, context)] : []),
  ];
}

const reveal = (element: Element): void => element.scrollIntoView({ block: "nearest", inline: "nearest" });

export function openDetails(cell: Cell, from: Element): void {
  closeDetails();
  opener = from;
  from.setAttribute("aria-selected", "true");
  byId("details-body").replaceChildren(...contents(cell));
  panel.hidden = false;
  panel.scrollTop = 0;
  panel.focus();
  // The panel takes room from the matrix, which can push the cell out of sight.
  reveal(from);
}

export function closeDetails(): void {
  opener?.removeAttribute("aria-selected");
  opener = undefined;
  panel.hidden = true;
}

function closeAndReturn(): void {
  const from = opener;
  closeDetails();
  from?.focus();
}

byId("close").addEventListener("click", closeAndReturn);
document.body.addEventListener("keydown", (event) => {
  if (event.key !== "Escape" || panel.hidden) return;
  // Escape would also empty a search box, and the browser would send no `input` event for that.
  event.preventDefault();
  closeAndReturn();
});
// A browser does not scroll to a focused element that is partly in view, even if it is under a heading or the panel.
byId("main").addEventListener("focusin", ({ target }) => target.matches(":focus-visible") && reveal(target));
