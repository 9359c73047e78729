/**
 * Stops a plan in which policies and an authorizer's view of them change in a way that no order makes safe.
 *
 * An apply updates the function after the new forbids and before the new permits. The old permits go last, so
 * for a while they are live under the new view, which may admit more or check less than they were written for.
 *
 * Terraform gives a configuration no way to read the previous one, so a `terraform_data` keeps a snapshot of
 * each deploy in a map. A deploy writes the slots that its hash picks, and `ignore_changes` carries the others
 * over, so the latest of those is the previous deploy. Both are known at plan time.
 */
import { createHash } from "node:crypto";
import { TerraformElement } from "cdktf";
import type { Construct } from "constructs";
import type { Effect } from "../../model/policies/policy-set";
import { compareText } from "../../model/text";
import type { Block } from "../terraform/resource-group";

/** What decides the questions that a handler asks. A fact that changes is one that goes and one that comes. */
export interface ViewFacts {
  /** Routes, entity types and settings: a new one may let through what was refused. */
  readonly admits: readonly string[];
  /** Entities that restrictions rely on, on one route or on all: one that goes may switch a restriction off. */
  readonly checks: readonly { readonly route?: string; readonly fact: string }[];
  readonly routes: readonly string[];
  /** The groups of each route's action. The store learns of a change to these before any policy is written. */
  readonly actionGroups: readonly (readonly [action: string, groups: string])[];
}

export interface GuardedRollout {
  /** What tells each permit and forbid from any other version of itself. */
  readonly policies: Readonly<Record<Effect, readonly string[]>>;
  /** Known by their order, so that a renamed authorizer has the same view. */
  readonly views: readonly ViewFacts[];
  /** For each function, an expression for the time of the plan that made it. */
  readonly births: readonly string[];
  readonly functionTurns: ReadonlySet<FunctionTurn>;
}

/** `between`: after the forbids and before the permits. `after`: once both are added. `later`: in another stack. */
export type FunctionTurn = "between" | "after" | "later";

/** Two deploys pick the same slots once in 65,536 times. The check then compares with an earlier one. */
const SLOT_ROWS = [..."abcdefgh"];
const SLOTS_A_ROW = 4;
const FORMAT = "1";
/** The sets of a snapshot, in the order in which the state holds them after its time and format. */
const SETS = ["permits", "forbids", "admits", "checks", "routes", "groups"] as const;
type SetName = (typeof SETS)[number];

const NO_WRITE = "Nothing has been written. Make two deploys.";
const MESSAGES = {
  removedPermit: `This deploy removes or edits a permit, and also changes what an authorizer reads: an entity type, a route, its settings, or an entity that a policy names. The old permit would be live under the new authorizer for a while, and could let in a request that both versions deny. ${NO_WRITE} First remove or edit the permit, and keep the forbids, the schema and the authorizer as they are. Then change those. If the edited permit needs the new schema, deploy that first instead. If the permit itself names the entity, keep a copy of it in the authorizer's otherPolicies for the first deploy.`,
  lateFunction: `This deploy widens the policies, and also changes what an authorizer reads. That authorizer can only be updated after the policies, because it is in another stack, depends on them or is being replaced, so for a while it could let in a request that both versions deny. ${NO_WRITE} First deploy the schema, the authorizer and the new forbids. Then add the permits, and remove the old forbids. If a new permit itself names an entity, put a copy of it in the authorizer's otherPolicies for the first deploy.`,
  regrouped: `This deploy moves an action of a route between action groups, and also adds a forbid, removes a permit or changes what an authorizer reads. The store gets the schema first, so for a while it could let in a request that both versions deny. ${NO_WRITE} First change the policies and the authorizer. Then change the action groups.`,
};

export class ViewGuard extends TerraformElement {
  /** `read` is asked at synth, and gives nothing for a store without an authorizer. */
  constructor(
    scope: Construct,
    id: string,
    private readonly read: () => GuardedRollout | undefined,
  ) {
    super(scope, id);
  }

  override toTerraform(): Block {
    const rollout = this.read();
    if (!rollout) return {};
    const id = this.friendlyUniqueId;
    const sets = setsOf(rollout);
    const snapshot = [FORMAT, ...SETS.map((name) => sets[name].join(""))].join(" ");
    const digest = createHash("sha256").update(snapshot).digest();
    const own = SLOT_ROWS.map((row, index) => row + ((digest[index] ?? 0) % SLOTS_A_ROW));
    const others = SLOT_ROWS.flatMap((row) =>
      Array.from({ length: SLOTS_A_ROW }, (_, column) => row + column),
    ).filter((slot) => !own.includes(slot));
    const entry = `"\${terraform_data.${id}_time.input} \${local.${id}}"`;
    const slots = own.map((slot) => `${slot} = ${entry}`).join(", ");
    return {
      locals: { [id]: snapshot, ...localsOf(id, own) },
      resource: {
        terraform_data: {
          [`${id}_time`]: {
            triggers_replace: digest.toString("hex", 0, 8),
            input: "${plantimestamp()}",
            lifecycle: { ignore_changes: ["input"] },
          },
          [id]: {
            input: `\${tomap({ ${slots} })}`,
            lifecycle: { ignore_changes: others.map((slot) => `input["${slot}"]`) },
          },
          [`${id}_check`]: { lifecycle: { precondition: conditionsOf(id, rollout) } },
        },
      },
    };
  }

  override toHclTerraform(): Block {
    return {};
  }
}

/** Four characters a fact, since every plan prints the snapshots. */
const tag = (fact: string): string => createHash("sha256").update(fact).digest("base64url").slice(0, 4);

function setsOf({ policies, views }: GuardedRollout): Record<SetName, string[]> {
  const sorted = (items: readonly string[]): string[] => [...new Set(items)].sort(compareText);
  const ofViews = (read: (facts: ViewFacts, own: (fact: string) => string) => string[]): string[] =>
    sorted(views.flatMap((facts, index) => read(facts, (fact) => tag(`${index} ${fact}`))));
  return {
    permits: sorted(policies.permit.map(tag)),
    forbids: sorted(policies.forbid.map(tag)),
    admits: ofViews(({ admits }, own) => admits.map(own)),
    checks: ofViews(({ checks }, own) => checks.map(({ route = "", fact }) => own(route) + tag(fact))),
    routes: ofViews(({ routes }, own) => ["", ...routes].map(own)),
    groups: ofViews(({ actionGroups }) => actionGroups.map(([action, groups]) => tag(action) + tag(groups))),
  };
}

/** `_deploys` has the sets of this deploy, and then those of the previous one: of several, if they share a second. */
function localsOf(id: string, own: readonly string[]): Block {
  const fields = SETS.map((name, index) => {
    const width = name === "checks" || name === "groups" ? 8 : 4;
    return `${name} = toset(regexall(".{${width}}", split(" ", text)[${index + 1}]))`;
  });
  const kept = `slot, entry in terraform_data.${id}.input : entry if !contains(${JSON.stringify(own)}, slot)`;
  const timeOf = (entry: string): string => `split(" ", ${entry})[0]`;
  const latest = timeOf(`reverse(concat([""], local.${id}_kept))[0]`);
  const previous = `[for entry in local.${id}_kept : trimprefix(entry, "\${${latest}} ") if startswith(entry, "\${${latest}} ${FORMAT} ")]`;
  return {
    [`${id}_kept`]: `\${sort(distinct([for ${kept}]))}`,
    [`${id}_deploys`]: `\${[for text in concat([local.${id}], ${previous}) : { ${fields.join(", ")} }]}`,
  };
}

function conditionsOf(id: string, { functionTurns: turns, births }: GuardedRollout): Block[] {
  const deploys = `local.${id}_deploys`;
  const now = `${deploys}[0]`;
  const only = (set: SetName, from: string, to: string): string =>
    `setsubtract(${from}.${set}, ${to}.${set})`;
  const added = (set: SetName): string => `length(${only(set, now, "old")}) > 0`;
  const removed = (set: SetName): string => `length(${only(set, "old", now)}) > 0`;
  // The checks of a route come and go with it, and then neither loosen nor tighten anything.
  const checksOnlyIn = (from: string, to: string): string =>
    `anytrue([for check in ${only("checks", from, to)} : contains(${to}.routes, substr(check, 0, 4))])`;
  const loosened = `(${added("admits")} || ${checksOnlyIn("old", now)})`;
  const tightened = `(${removed("admits")} || ${checksOnlyIn(now, "old")})`;
  const regrouped = `anytrue([for pair in ${only("groups", now, "old")} : contains([for was in old.groups : substr(was, 0, 4)], substr(pair, 0, 4))])`;
  const widened = turns.has("later") ? `(${added("permits")} || ${removed("forbids")})` : added("permits");
  // Routes move to a new function last, so until then the old one meets the new permits.
  const isLate =
    turns.has("after") || turns.has("later") || `contains([${births.join(", ")}], plantimestamp())`;
  const unsafe = {
    regrouped: `${regrouped} && (${added("forbids")} || ${removed("permits")} || ${tightened})`,
    removedPermit: (turns.has("between") || turns.has("after")) && `${removed("permits")} && ${loosened}`,
    lateFunction: `${isLate} && ${widened} && ${tightened}`,
  };
  return Object.entries(unsafe).flatMap(([name, test]) =>
    test
      ? [
          {
            condition: `\${!anytrue([for old in ${deploys} : ${test}])}`,
            error_message: MESSAGES[name as keyof typeof unsafe],
          },
        ]
      : [],
  );
}
