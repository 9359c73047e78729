/** Proves a store's `invariants` at synth. This file is loaded only where that prop is set. */

import { answerOf, factsOf, withValueLabels } from "../../analysis/prove/example";
import { describeFailure } from "../../analysis/prove/failures";
import { loadInvariants, proveInvariants } from "../../analysis/prove/invariants";
import { describeDecision } from "../../analysis/tables/run-tables";
import type { Findings } from "../../model/findings";
import { formatUid } from "../../model/uid";
import type { StoreContents } from "./store-contents";

/** The proof covers what every stack of the app adds to the store, and every value that Terraform could fill in. */
export function checkInvariants(path: string, contents: StoreContents, findings: Findings): void {
  const { declarations, appWide } = contents;
  if (!declarations.schema) return;
  const model = contents.appWideModel(declarations.schema);
  const invariants = loadInvariants([path], model, findings);
  const hasErrors = appWide.some((each) => each !== declarations && each.check().errorCount > 0);
  if (hasErrors || findings.errorCount > 0) return;

  for (const { invariant, examples, reason, isVacuous, failures } of proveInvariants(model, invariants)) {
    const report = (severity: "error" | "warning", message: string, hint: string): undefined =>
      findings[severity](invariant.place, withValueLabels(`${invariant.name} ${message}`, model), hint);
    for (const example of examples) {
      const { decision, by } = answerOf(example, model);
      const request = [example.principal, example.action, example.resource].map(formatUid).join(" ");
      report(
        "error",
        [`is refuted: ${request} gets ${describeDecision(decision, by)}`, ...factsOf(example)].join(
          ", where ",
        ),
        "mend the policies or the invariant. avp prove explains it, and can save it as a table",
      );
    }
    if (reason) report("error", `is undecided: ${reason}`, "simplify it, or the policies that bear on it");
    if (isVacuous)
      report("warning", "holds only because no request can match it", "check its scope and conditions");
    for (const failure of failures)
      report(
        "warning",
        `holds for Cedar, but ${describeFailure(failure)}`,
        "guard that test. avp prove shows a request that fails",
      );
  }
}
