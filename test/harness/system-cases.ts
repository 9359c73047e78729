/** Holds the verdicts of real synth, `prove --stack` and `diff --stack` against plain Cedar on concrete data. */
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { AwsProvider } from "@cdktf/provider-aws/lib/provider";
import { App, TerraformStack, TerraformVariable } from "cdktf";
import { PreparedPolicies } from "../../model/cedar";
import type { Product } from "./product";
import type { Store } from "./random-cedar";
import { NAMES, RandomSystem, type StackPlan, type System, schemaOf, type Value } from "./random-system";

const STORES_A_CASE = 40;
const VARIABLE_SETS_A_CASE = 2;

export interface SystemCase {
  readonly verdict: string;
  /** The kind of case in which concrete data contradicts the verdict, if it does. */
  readonly falsehood?: string;
  readonly systems: readonly System[];
}

/** What the variables come to, by stack and name. One with a default takes that. */
type Variables = (stack: number, name: string) => string;

export async function runSystemCase(seed: number, product: Product, folder: string): Promise<SystemCase> {
  const random = new RandomSystem(seed);
  try {
    return await (seed % 3 === 0 ? invariantCase : changeCase)(random, product, folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

async function invariantCase(random: RandomSystem, product: Product, folder: string): Promise<SystemCase> {
  const system = random.system();
  const invariant = random.invariant(system);
  const [stack, path] = [synthesize(system, product, folder), join(folder, "claim.cedar")];
  writeFileSync(path, invariant);
  type Proofs = { invariants: [{ verdict: string; canFail?: unknown[] }] };
  const { invariants } = await product.avp<Proofs>("prove", path, "--stack", stack, "--invariants-only");
  const [{ verdict, canFail = [] }] = invariants;
  let atSynth = "proved";
  try {
    synthesize(system, product, folder, path);
  } catch (error) {
    atSynth = /is (refuted|undecided)/.exec(String(error))?.[1] ?? String(error);
  }
  const result = { verdict, systems: [system] };
  if (verdict !== "proved" && atSynth !== "proved")
    return { ...result, falsehood: verdict === atSynth ? undefined : "synth and prove disagree" };

  const stores = random.several(STORES_A_CASE, STORES_A_CASE, () => random.store(system.shape));
  const falsehoods = variableSets(random).flatMap((variables) => {
    const claim = filled(invariant, system.stacks[0] as StackPlan, 0, variables).replace(/^forbid/, "permit");
    const matches = ask([claim], stores);
    const answers = ask(policiesOf(system, variables), stores).filter((_, index) => matches[index]?.allows);
    const wanted = invariant.startsWith("permit");
    if (answers.some(({ allows }) => allows !== wanted))
      return system.stacks.length > 1
        ? "an invariant over several stacks"
        : "an invariant with a Terraform value";
    return wanted && canFail.length === 0 && answers.some(({ fails }) => fails)
      ? "a policy that can fail"
      : [];
  });
  return {
    ...result,
    falsehood: falsehoods[0] ?? (verdict === atSynth ? undefined : "synth and prove disagree"),
  };
}

async function changeCase(random: RandomSystem, product: Product, folder: string): Promise<SystemCase> {
  const base = random.system();
  const head = random.changed(base);
  const [before, after] = [
    synthesize(base, product, join(folder, "base")),
    synthesize(head, product, join(folder, "head")),
  ];
  writeFileSync(
    join(folder, "none.csv"),
    'principal,action,resource,expect\nA::User::"u",read,A::Doc::"d",DENY',
  );
  type Changes = { proof: { verdict: string; canFail?: unknown[] } };
  const { proof } = await product.avp<Changes>(
    "diff",
    join(folder, "none.csv"),
    "--stack",
    after,
    "--base",
    before,
  );
  const { verdict, canFail = [] } = proof;
  const result = { verdict, systems: [base, head] };
  if (verdict === "mixed" || verdict === "undecided") return result;

  const changedParts = Object.entries(base.shape).flatMap(([name, choice]) =>
    head.shape[name as keyof System["shape"]] === choice ? [] : name,
  );
  const isClaimed = (gains: boolean): boolean => verdict !== (gains ? "wider" : "narrower");
  const stores = random.several(STORES_A_CASE, STORES_A_CASE, () =>
    random.store(random.pick([base, head]).shape),
  );
  const falsehoods = variableSets(random).flatMap((variables) => {
    const [was = [], is = []] = [base, head].map((system) => ask(policiesOf(system, variables), stores));
    const pairs = was.map((answer, index) => [answer, is[index] ?? answer] as const);
    if (pairs.some(([old, now]) => old.allows !== now.allows && isClaimed(now.allows)))
      return describeChange(base, head, changedParts);
    const isDeniedByOne = pairs.some(
      ([old, now]) => old.allows && now.allows && old.fails !== now.fails && isClaimed(old.fails),
    );
    return isDeniedByOne && canFail.length === 0 && changedParts.length === 0 ? "a policy that can fail" : [];
  });
  return { ...result, falsehood: falsehoods[0] };
}

function describeChange(base: System, head: System, changedParts: readonly string[]): string {
  const differ = (key: keyof StackPlan): boolean =>
    base.stacks.some(
      (stack, index) => JSON.stringify(stack[key]) !== JSON.stringify(head.stacks[index]?.[key]),
    );
  const edits = {
    team: "a changed value",
    inlineValue: "a changed variable in the code",
    fallback: "a changed default",
  };
  const found = Object.entries(edits).flatMap(([key, name]) => (differ(key as keyof StackPlan) ? name : []));
  return (
    found[0] ??
    (changedParts.length > 0 ? `a changed schema (${changedParts[0]})` : "values of several stacks")
  );
}

/** Gives the folder of the stack that owns the store. */
function synthesize(
  { shape, stacks }: System,
  { constructs }: Product,
  folder: string,
  invariants?: string,
): string {
  mkdirSync(folder, { recursive: true });
  const app = new App({ outdir: join(folder, "cdktf.out") });
  const schema = join(folder, "app.cedarschema");
  writeFileSync(schema, schemaOf(shape));
  let storeId = "";
  for (const [index, plan] of stacks.entries()) {
    const stack = new TerraformStack(app, `stack-${index}`);
    new AwsProvider(stack, "aws");
    const variables = {
      x: new TerraformVariable(stack, "x", { default: plan.fallback }),
      y: new TerraformVariable(stack, "y", {}),
    };
    const textOf = (value: Value): string =>
      "text" in value ? value.text : variables[value.variable].stringValue;
    const policies = join(folder, `policies-${index}`);
    mkdirSync(policies, { recursive: true });
    for (const [at, text] of plan.files.entries())
      writeFileSync(join(policies, `p${index}-${at}.cedar`), text);
    const props = { schema, policies, allowEmpty: true, values: { team: textOf(plan.team) } };
    const store =
      index === 0
        ? new constructs.PolicyStore(stack, "authz", { ...props, invariants })
        : constructs.PolicyStore.fromId(stack, "authz", storeId, props);
    storeId = store.policyStoreId;
    if (plan.inline)
      store.addPolicy(`inline-${index}`, {
        statement: plan.inline.replace("INLINE", () => textOf(plan.inlineValue)),
      });
  }
  app.synth();
  return join(app.outdir, "stacks/stack-0");
}

function variableSets(random: RandomSystem): Variables[] {
  return random.several(VARIABLE_SETS_A_CASE, VARIABLE_SETS_A_CASE, () => {
    const picks = random.several(4, 4, () => random.pick(NAMES));
    return (stack, name) => picks[stack * 2 + Number(name === "y")] ?? "";
  });
}

function filled(text: string, plan: StackPlan, index: number, variables: Variables): string {
  const textOf = (value: Value): string =>
    "text" in value
      ? value.text
      : ((value.variable === "x" ? plan.fallback : undefined) ?? variables(index, value.variable));
  return text.replaceAll("${team}", textOf(plan.team)).replace("INLINE", textOf(plan.inlineValue));
}

const policiesOf = ({ stacks }: System, variables: Variables): string[] =>
  stacks.flatMap((plan, index) =>
    [...plan.files, plan.inline ?? ""].map((text) => filled(text, plan, index, variables)),
  );

function ask(policies: readonly string[], stores: readonly Store[]): { allows: boolean; fails: boolean }[] {
  const prepared = new PreparedPolicies({ staticPolicies: policies.join("\n") });
  const answers = stores.map(({ request, entities }) => {
    const answer = prepared.authorize({ ...request, entities });
    if (answer.type === "failure") throw new Error(answer.errors[0]?.message);
    return {
      allows: answer.response.decision === "allow",
      fails: answer.response.diagnostics.errors.length > 0,
    };
  });
  prepared.release();
  return answers;
}
