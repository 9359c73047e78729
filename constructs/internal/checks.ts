import { Annotations, Lazy, TerraformElement } from "cdktf";
import type { Construct } from "constructs";
import type { Report } from "../../model/data";
import { wholeFile } from "../../model/files/source";
import { Findings, formatDiagnostics, ModelError } from "../../model/findings";

/** What is wrong with a construct's props. Synth reports all of it at once. */
export class Checks extends TerraformElement {
  readonly findings = new Findings();
  private readonly later: ((findings: Findings) => void)[] = [];

  /** `what` names the owner in a sentence, as in "The authorizer". */
  constructor(
    private readonly owner: Construct,
    what: string,
  ) {
    super(owner, "checks");
    owner.node.addValidation({
      validate: () => {
        const { diagnostics, errorCount } = this.run();
        if (errorCount > 0) return [`${what} cannot be deployed:\n\n${new ModelError(diagnostics).message}`];
        for (const each of diagnostics) Annotations.of(owner).addWarning(formatDiagnostics([each]));
        return [];
      },
    });
  }

  /** Reports errors about a prop, and what is below it. */
  about(prop: string): Report {
    return (path, message, hint) =>
      this.findings.error(
        wholeFile(this.owner.node.path),
        `${[prop, ...path].reduce(step)}: ${message}`,
        hint,
      );
  }

  /** For a check that needs the whole app. */
  atSynth(check: (findings: Findings) => void): void {
    this.later.push(check);
  }

  /** Stops a synth that skips validations, as `Testing.synth` does. */
  override toTerraform(): unknown {
    return Lazy.anyValue({
      produce: ({ preparing }) => {
        if (!preparing) this.run().throwIfErrors();
        return {};
      },
    });
  }

  private run(): Findings {
    const findings = this.findings.copy();
    for (const check of this.later) check(findings);
    return findings;
  }
}

function step(before: string | number, key: string | number): string {
  return /^\w+$/.test(String(key)) ? `${before}.${key}` : `${before}[${JSON.stringify(key)}]`;
}
