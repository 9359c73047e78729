/** The `invariants` prop. It is loaded only where it is set. */

import { answerOf, factsOf } from "../../analysis/prove/example";
import { loadInvariants, proveInvariants } from "../../analysis/prove/invariants";
import { describeDecision } from "../../analysis/tables/run-tables";
import { distinct } from "../../model/collections";
import { rulesOf } from "../../model/decide/decider";
import type { Findings } from "../../model/findings";
import type { Model } from "../../model/model";
import { formatUid } from "../../model/uid";
import type { StoreContents } from "./store-contents";

/** What every stack of the app adds to the store counts, and a proof covers whatever a Terraform value comes to. */
export function checkInvariants(
  path: string,
  { declarations, appWide }: StoreContents,
  findings: Findings,
): void {
  const { schema } = declarations;
  const invariants = schema ? loadInvariants([path], schema, declarations.named, findings) : [];
  const hasErrors = appWide.some((each) => each !== declarations && each.check().errorCount > 0);
  if (!schema || hasErrors || findings.errorCount > 0) return;
  // Stacks that share a store may use one name twice.
  const apart = <Item extends { name: string }>(items: Item[]): Item[] => {
    const seen = new Set<string>();
    return items.map((item, index) =>
      seen.size < seen.add(item.name).size ? item : { ...item, name: `${item.name} (${index})` },
    );
  };
  const sets = appWide.map(({ all }) => all);
  const templates = distinct(
    sets.flatMap((set) => set.templates),
    ({ name, json }) => name + JSON.stringify(json),
  );
  const rules = apart(sets.flatMap((set) => rulesOf(set)));
  const model: Model = { schema, policies: rules, templates: apart(templates), links: [] };
  const placeholders = appWide.flatMap(({ values }) => values.placeholders);

  for (const { invariant, example, reason, isVacuous } of proveInvariants(model, invariants, {
    placeholders,
  })) {
    const { name, place } = invariant;
    if (example) {
      const { decision, by } = answerOf(example, model);
      const request = [example.principal, example.action, example.resource].map(formatUid).join(" ");
      const message = [
        `${name} is refuted: ${request} gets ${describeDecision(decision, by)}`,
        ...factsOf(example),
      ].join(", where ");
      const marked = placeholders.reduce((text, digits) => text.replaceAll(digits, () => "${…}"), message);
      findings.error(
        place,
        marked,
        "mend the policies or the invariant. avp prove explains it, and can save it as a table",
      );
    } else if (reason)
      findings.error(
        place,
        `${name} is undecided: ${reason}`,
        "simplify it, or the policies that bear on it",
      );
    else if (isVacuous)
      findings.warning(
        place,
        `${name} holds only because no request can match it`,
        "check its scope and conditions",
      );
  }
}
