/**
 * Stops a plan that no order of writes makes safe, by comparing this version with each that may still be live.
 *
 * Terraform gives a configuration no way to read earlier ones, so the state keeps three things for it:
 *
 * - `log` is a map of recent deploys. A deploy writes its time and hash to the few slots that its hash picks, and
 *   `ignore_changes` carries the other slots over. The latest of those is the previous deploy.
 * - `facts` has an instance with the facts of each version that may be live.
 * - `witness` tells whether a deploy finished. Every policy depends on it, so Terraform deletes a version's witness
 *   only after that version's policies, in the next deploy. The deploy after that declares the same instance again.
 *   If it still has its first value, the deletions never ended, and its version may be live too.
 */

import { createHash } from "node:crypto";
import { TerraformElement } from "cdktf";
import type { Construct } from "constructs";
import { type DeployFacts, FACTS_FORMAT } from "../../analysis/deploy/deploy-facts";
import { STOP_KINDS } from "../../analysis/deploy/deploy-stops";
import { mapValues } from "../../model/collections";
import { deployedJson } from "../../model/policies/deployed-form";
import { FRAMEWORK } from "../terraform/frameworks";
import { isInModule } from "../terraform/module-stack";
import type { Block } from "../terraform/resource-group";
import { literal } from "../terraform/terraform-text";
import { stopLocals } from "./stop-rules";

/**
 * A deploy writes one slot in each row, so it overwrites all of the previous deploy's slots once in 32,768 times. More
 * slots would lengthen every plan, which prints those in use.
 */
const SLOT_ROWS = [..."abcde"];
const SLOTS_A_ROW = 8;
const MOST_STOPS_SHOWN = 12;

export class DeployGuard extends TerraformElement {
  /** For each authorizer's function in this stack, an expression for the time of the plan that created the function. */
  readonly creationTimes: string[] = [];

  /** `read` is called at synth. It returns nothing for a store without an authorizer, which needs no check. */
  constructor(
    scope: Construct,
    id: string,
    private readonly read: () => DeployFacts | undefined,
  ) {
    super(scope, id);
  }

  /** The address of the check, on which every write to the store must depend. */
  get address(): string {
    return `terraform_data.${this.friendlyUniqueId}_check`;
  }

  override toTerraform(): Block {
    const id = this.friendlyUniqueId;
    const facts = this.read();
    if (!facts) return {};
    const [local, data] = [
      (name: string) => `local.${id}_${name}`,
      (name: string) => `terraform_data.${id}_${name}`,
    ];
    const json = deployedJson(facts);
    const digest = createHash("sha256").update(json).digest();
    const hash = `${FACTS_FORMAT}.${digest.toString("base64url", 26)}`;
    const own = SLOT_ROWS.map((row, index) => row + ((digest[index] ?? 0) % SLOTS_A_ROW));
    const others = SLOT_ROWS.flatMap((row) =>
      Array.from({ length: SLOTS_A_ROW }, (_, column) => row + column),
    ).filter((slot) => !own.includes(slot));

    const logged = `[for slot, key in ${data("log")}.input : key if !contains(${JSON.stringify(own)}, slot) && length(regexall(" ${FACTS_FORMAT}[.]", key)) > 0]`;
    const timeOf = (key: string): string => `split(" ", ${key})[0]`;
    const isUnfinished = `alltrue([for each in slice(${local("older")}, 0, index + 1) : ${data("witness")}[each].triggers_replace])`;
    const locals = {
      key: `"\${${data("time")}.input} ${hash}"`,
      logged: `reverse(sort(distinct(${logged})))`,
      // If the last two deploys fell in the same second, both count as the previous deploy.
      older: `[for key in ${local("logged")} : key if ${timeOf("key")} != ${timeOf(`concat(${local("logged")}, [""])[0]`)}]`,
      live_keys: `setsubtract(${local("logged")}, [for index, key in ${local("older")} : key if !${isUnfinished}])`,
      now: `jsondecode(${local("json")})`,
      live: `[for text in [for key in ${local("live_keys")} : nonsensitive(sensitive(${data("facts")}[key].triggers_replace))] : jsondecode(text) if text != "" && terraform_data.${id}.input != ${local("key")}]`,
      has_new_function: `contains([${this.creationTimes}], plantimestamp())`,
      ...stopLocals(local),
      is_safe: `length(${local("stops")}) == 0`,
    };
    const keeping = (value: string): Block => ({
      triggers_replace: `\${${value}}`,
      lifecycle: { ignore_changes: ["triggers_replace"] },
    });
    const resources = {
      time: {
        triggers_replace: hash,
        input: '${formatdate("YYMMDD-hhmmss", plantimestamp())}',
        lifecycle: { ignore_changes: ["input"] },
      },
      log: {
        input: `\${tomap({ ${own.map((slot) => `${slot} = ${local("key")}`).join(", ")} })}`,
        lifecycle: { ignore_changes: others.map((slot) => `input["${slot}"]`) },
      },
      witness: {
        for_each: `\${setunion([${local("key")}], ${local("older")})}`,
        ...keeping(`each.key == ${local("key")}`),
      },
      facts: {
        for_each: `\${setunion([${local("key")}], ${local("live_keys")})}`,
        // The facts are no secret. They are marked as sensitive so that a plan prints one line in their place.
        ...keeping(`sensitive(each.key == ${local("key")} ? ${local("json")} : "")`),
      },
      // cdktf often loses all but the start of Terraform's last output, so a stop is also the first thing that the plan shows.
      error: { count: `\${${local("is_safe")} ? 0 : 1}`, triggers_replace: `\${${local("message")}}` },
      check: {
        depends_on: [data("error")],
        lifecycle: {
          precondition: [{ condition: `\${${local("is_safe")}}`, error_message: `\${${local("message")}}` }],
        },
      },
    };
    const named = (blocks: Block): Block =>
      Object.fromEntries(Object.entries(blocks).map(([name, block]) => [`${id}_${name}`, block]));
    return {
      locals: named({
        json: literal(json),
        message: messageOf(local("stops"), id, isInModule(this)),
        ...mapValues(locals, (expression) => `\${${expression}}`),
      }),
      resource: {
        terraform_data: {
          ...named(resources),
          // Replacing this resource gives it the present deploy's key, and the check skips that deploy. This is how a
          // user goes ahead despite a stop.
          [id]: { input: `\${${local("key")}}`, lifecycle: { ignore_changes: ["input"] } },
        },
      },
    };
  }

  override toHclTerraform(): Block {
    return {};
  }
}

/** Terraform wraps the lines of a message, unless they start with a space. */
function messageOf(stops: string, id: string, isModule: boolean): string {
  const firsts = JSON.stringify(mapValues(STOP_KINDS, ({ first }) => first));
  return [
    "This change needs two deploys. Nothing has been written.",
    `\${join("\\n\\n", [for index, stop in ${stops} : stop.text if index < ${MOST_STOPS_SHOWN}])}`,
    `1. First deploy the change, but \${join(". Also ", distinct([for stop in ${stops} : ${firsts}[stop.kind]]))}.`,
    "2. Then deploy the rest.",
    // A module cannot know its own address.
    isModule
      ? `To go ahead all the same, with the name of the module block in the place of NAME:\n  terraform apply -replace=module.NAME.terraform_data.${id}`
      : `To go ahead all the same:\n  TF_CLI_ARGS_apply=-replace=terraform_data.${id} npx ${FRAMEWORK} deploy`,
  ].join("\n\n");
}
