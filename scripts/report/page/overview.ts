import { byId, type Element, make, mark } from "./dom";
import { count, data } from "./page-data";
import { NO_FILTERS, select } from "./page-filters";

const INVENTED =
  "The people, resources and attributes in these examples are invented by the proof, even where a name is also a real one.";

/** Draws the parts that no filter changes: the heading, the totals, the notes and the filters' choices. */
export function drawOverview(): void {
  const hasBase = data.base !== undefined;
  const hasErrors = data.outcomes.some(({ errors }) => errors.length > 0);
  const who = `${count(data.principals.length, "principal")} (people or systems)`;
  const what = `${count(data.actions.length, "action")} and ${count(data.resources.length, "resource")}`;
  const compared = hasBase ? ` Compared with ${data.base}. ${data.proof?.verdict ?? ""}`.trimEnd() : "";
  byId("title").textContent = data.title;
  byId("extent").textContent = `Covers ${who}, ${what}, and no others.${compared}`;
  byId("notes").append(...data.notes.map((note) => make("p", {}, note)));
  byId("warnings").append(...data.warnings.map((warning) => make("p", {}, warning)));
  byId("warnings").hidden = data.warnings.length === 0;

  byId("api").append(
    make("b", {}, "Changes to the API, which no cell shows"),
    make("ul", {}, ...data.api.map((each) => make("li", {}, each))),
  );
  byId("api").hidden = data.api.length === 0;

  if (data.proof) {
    const { reasons, examples, assumptions } = data.proof;
    const items = [
      ...reasons.map((reason) => make("li", {}, `Not decided: ${reason}`)),
      ...examples.map(({ change, request, facts }) =>
        make("li", {}, [`${change}: ${request}`, ...facts].join(", where ")),
      ),
    ];
    byId("proof").append(
      make("summary", {}, "What was proved of the change"),
      ...(examples.length > 0 ? [make("p", {}, INVENTED)] : []),
      make("ul", {}, ...items),
      make("p", {}, assumptions),
    );
    byId("proof").hidden = false;
  }

  const caveat = data.warnings.length > 0 ? ", and there may be more" : "";
  const kinds = [
    ["allowed", "a policy allows it", true],
    ["denied", "no policy allows it", true],
    ["blocked", "a policy forbids it", true],
    ["gained", `was not allowed before${caveat}`, hasBase],
    ["lost", `was allowed before${caveat}`, hasBase],
    ["error", "a policy failed to run", hasErrors],
  ] as const;
  const totals = kinds.flatMap(([kind, meaning, isShown]) => {
    if (!isShown) return [];
    const total = make("b", {}, select({ ...NO_FILTERS, result: kind }).size.toLocaleString("en-US"));
    return make("li", {}, total, " ", mark(kind), " ", make("small", {}, meaning));
  });
  byId("totals").replaceChildren(...totals);

  const option = (value: string, label = value): Element => make("option", { value }, label);
  const results = {
    allowed: "Allowed",
    refused: "Denied or blocked",
    blocked: "Blocked",
    ...(hasBase && { changed: "Gained or lost", gained: "Gained", lost: "Lost" }),
    ...(hasErrors && { error: "With an error" }),
  };
  for (const [value, label] of Object.entries(results)) byId("result").append(option(value, label));
  for (const [index, { label }] of data.actions.entries()) byId("action").append(option(`${index}`, label));
  const names = [...new Set(data.policies.map(({ name }) => name))].sort();
  for (const name of names) byId("policy").append(option(name));
}
