import type { Construct } from "constructs";
import type { Report } from "../../model/data";
import { wholeFile } from "../../model/files/source";
import { Findings } from "../../model/findings";
import { Gate } from "./gate";

/** What is wrong with a construct's props. Synth reports all of it at once. */
export class Checks extends Gate {
  readonly findings = new Findings();
  private readonly later: ((findings: Findings) => void)[] = [];

  constructor(
    private readonly owner: Construct,
    what: string,
  ) {
    super(owner, "checks", what);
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

  protected check(): Findings {
    const findings = this.findings.copy();
    for (const check of this.later) check(findings);
    return findings;
  }
}

function step(before: string | number, key: string | number): string {
  return /^\w+$/.test(String(key)) ? `${before}.${key}` : `${before}[${JSON.stringify(key)}]`;
}
