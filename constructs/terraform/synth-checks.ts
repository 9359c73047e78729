/** Collects a construct's mistakes, so that synth reports them all at once. */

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

  /**
   * Errors also stop a synth that skips validations, as `Testing.synth` does. They are thrown in CDKTF's last pass,
   * after every construct has been checked.
   */
  override toTerraform(): unknown {
    return Lazy.anyValue({
      produce: ({ preparing }) => {
        if (!preparing) this.check().throwIfErrors();
        return {};
      },
    });
  }
}

/** Collects what is wrong with a construct's props. */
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

  /** Adds a check that needs the whole app, and so runs at synth. */
  atSynth(check: (findings: Findings) => void): void {
    this.later.push(check);
  }

  protected check(): Findings {
    const findings = this.findings.copy();
    for (const check of this.later) check(findings);
    return findings;
  }
}

/**
 * Returns an unused construct id for this name. A repeated name must not throw here, so that synth can report it with
 * the other findings.
 */
export function childId(scope: Construct, name: string): string {
  const base = printable(name).replaceAll("/", "--").replaceAll("TfToken", "Token") || "unnamed";
  let id = base;
  for (let copy = 2; scope.node.tryFindChild(id); copy++) id = `${base} (${copy})`;
  return id;
}
