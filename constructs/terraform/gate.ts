import { Annotations, Lazy, TerraformElement } from "cdktf";
import type { Construct } from "constructs";
import { type Findings, formatDiagnostics, ModelError } from "../../model/findings";

/** Fails synth on its owner's errors, and shows its warnings. It adds nothing to the stack. */
export abstract class Gate extends TerraformElement {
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

  /** Also stops a synth that skips validations, as `Testing.synth` does, once every gate has had its say. */
  override toTerraform(): unknown {
    return Lazy.anyValue({
      produce: ({ preparing }) => {
        if (!preparing) this.check().throwIfErrors();
        return {};
      },
    });
  }
}
