/** How a construct reports its mistakes: all at once, at synth. */

import { Annotations, Lazy, TerraformElement } from "cdktf";
import type { Construct } from "constructs";
import type { Report } from "../../model/data";
import { wholeFile } from "../../model/files/source";
import { Findings, formatDiagnostics, ModelError } from "../../model/findings";
import { printable } from "../../model/text";
import { propReporter } from "./prop-rules";

/** Fails synth on its owner's errors, and shows its warnings. It adds nothing to the stack. */
export abstract class SynthValidation extends TerraformElement {
  /** `what` names the owner in a sentence, as in "The authorizer". */
  constructor(owner: Construct, id: string, what: string) {
    super(owner, id);
    owner.node.addValidation({
      validate: () => {
        const { diagnostics, errorCount } = this.check();
        if (errorCount > 0) return [`${what} cannot be deployed:\n\n${new ModelError(diagnostics).message}`];
        for (const each of diagnostics) Annotations.of(owner).addWarning(formatDiagnostics([each]));
        return [];
      },
    });
  }

  protected abstract check(): Findings;

  /** Also stops a synth that skips validations, as `Testing.synth` does, once every construct has been checked. */
  override toTerraform(): unknown {
    return Lazy.anyValue({
      produce: ({ preparing }) => {
        if (!preparing) this.check().throwIfErrors();
        return {};
      },
    });
  }
}

/** What is wrong with a construct's props. Synth reports all of it at once. */
export class PropChecks extends SynthValidation {
  readonly findings = new Findings();
  private readonly later: ((findings: Findings) => void)[] = [];

  constructor(
    private readonly owner: Construct,
    what: string,
  ) {
    super(owner, "checks", what);
  }

  /** Returns a function that reports errors about one prop. */
  readonly about = (prop: string): Report => propReporter(this.findings, this.owner.node.path, prop);

  warn(message: string, hint?: string): void {
    this.findings.warning(wholeFile(this.owner.node.path), message, hint);
  }

  /** For a check that needs the whole app. */
  atSynth(check: (findings: Findings) => void): void {
    this.later.push(check);
  }

  protected check(): Findings {
    const findings = this.findings.copy();
    for (const check of this.later) check(findings);
    return findings;
  }
}

/** A free construct id for something with this name. A repeated name is for synth to report, with the rest. */
export function childId(scope: Construct, name: string): string {
  const base = printable(name).replaceAll("/", "--").replaceAll("TfToken", "Token") || "unnamed";
  let id = base;
  for (let copy = 2; scope.node.tryFindChild(id); copy++) id = `${base} (${copy})`;
  return id;
}
