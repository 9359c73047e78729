import { checkPolicyUse } from "../../analysis/prove/idle-policies";
import { DEFAULT_INVARIANTS, proveInvariants } from "../../analysis/prove/invariants";
import { STATUS } from "../cli/failure";
import { type CommonOptions, examples, subcommand } from "../cli/options";
import { note, print, printJson, showProgress } from "../output/terminal";
import {
  isClean,
  proofsAsAnnotations,
  proofsAsJson,
  proofsAsMarkdown,
  proofsAsText,
} from "../prove/proof-formats";
import { readModelAndInvariants } from "../prove/read-invariants";
import { saveCounterexamples } from "../prove/save-examples";

interface ProveOptions extends CommonOptions<"markdown" | "github"> {
  readonly strict?: boolean;
  readonly declaredLinks?: boolean;
  readonly invariantsOnly?: boolean;
  readonly save?: string;
}

export const command = subcommand("prove", "Prove or refute invariants, for every user and every resource.", [
  "markdown",
  "github",
])
  .argument("[paths...]", `.cedar files or folders of invariants (default: ${DEFAULT_INVARIANTS})`)
  .option("--strict", "also fail on a policy that is listed, and on an invariant that nothing can match")
  .option("--declared-links", "leave out the links that applications could make at run time")
  .option("--invariants-only", "do not look for idle and failing policies, which takes longer")
  .option("--save <dir>", "write each counterexample there as a decision table")
  .addHelpText(
    "after",
    examples(
      "avp prove",
      "avp prove tenants.cedar --strict --format json",
      "avp prove --stack prod --format github",
      "avp prove --save test/decisions",
    ),
  )
  .action(prove);

const FORMATS = { text: proofsAsText, markdown: proofsAsMarkdown, github: proofsAsAnnotations };

function prove(given: string[], options: ProveOptions): void {
  const { model, invariants } = readModelAndInvariants(given, options, {
    areOptional: !options.invariantsOnly,
  });
  if (invariants.length === 0) note(`There is no ${DEFAULT_INVARIANTS}, so only the policies are checked.`);
  const scope = { declaredLinks: options.declaredLinks };
  const proofs = {
    invariants: proveInvariants(model, invariants, { ...scope, onProgress: showProgress("Proving") }),
    policies: options.invariantsOnly
      ? []
      : checkPolicyUse(model, { ...scope, onProgress: showProgress("Checking policies") }),
  };
  if (options.format === "json") printJson(proofsAsJson(proofs, model, options));
  else print(FORMATS[options.format](proofs, model, options));
  if (options.save !== undefined) saveCounterexamples(proofs.invariants, model, options.save);

  const isBroken = proofs.invariants.some(({ verdict }) => verdict !== "proved");
  const isUntidy = proofs.policies.length > 0 || !proofs.invariants.every(isClean);
  if (isBroken || (options.strict && isUntidy)) process.exitCode = STATUS.findings;
}
