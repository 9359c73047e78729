/** Holds the prover against plain Cedar on concrete data. A case is all made from its seed. */
import { proveInvariants } from "../../analysis/prove/invariants";
import { proveChange } from "../../analysis/prove/prove-change";
import type { ProofOptions } from "../../analysis/prove/proved-model";
import { PreparedPolicies } from "../../model/cedar";
import { actionEntities } from "../../model/entities/graph";
import { Source } from "../../model/files/source";
import { Findings } from "../../model/findings";
import type { Model } from "../../model/model";
import { parseStatement } from "../../model/policies/parse-policies";
import { toPolicy } from "../../model/policies/policy-names";
import { type Link, type Policy, toPolicies, toPolicySet } from "../../model/policies/policy-set";
import { parseSchema } from "../../model/schema/load-schema";
import type { Schema } from "../../model/schema/schema";
import { DEFAULT_QUOTAS } from "../../model/service-rules";
import { RandomCedar, SCHEMA, type Store } from "./random-cedar";

const STORES_A_CLAIM = 20;
const schema = parseSchema([new Source("schema", SCHEMA)], DEFAULT_QUOTAS, new Findings()) as Schema;

interface CaseResult {
  readonly verdict: string;
  /** Concrete data contradicts the verdict. */
  readonly isFalse: boolean;
  readonly texts: readonly string[];
  readonly reason?: string;
}

function parse(text: string, index: number): Policy {
  const findings = new Findings();
  const statement = parseStatement(new Source("case", text), findings);
  findings.throwIfErrors();
  return toPolicy(statement as Policy, `p${index}`);
}

export const modelOf = (texts: readonly string[]): Model => ({ schema, ...toPolicies(texts.map(parse)) });
const anyRequest = (effect: string, condition: string): string =>
  `${effect} (principal, action, resource) when { ${condition} };`;

/** Cedar with the whole model, and none of our shortcuts. */
function ask(
  model: Model,
  stores: readonly Store[],
  links: readonly Link[] = [],
): ("allow" | "deny" | "error")[] {
  const prepared = new PreparedPolicies(
    toPolicySet({ ...model, links: model.templates.length > 0 ? links : [] }),
  );
  const answers = stores.map(({ request, entities }) => {
    const answer = prepared.authorize({ ...request, entities: [...entities, ...actionEntities(schema)] });
    if (answer.type === "failure") throw new Error(answer.errors[0]?.message);
    const { decision, diagnostics } = answer.response;
    return decision === "deny" && diagnostics.errors.length > 0 ? "error" : decision;
  });
  prepared.release();
  return answers;
}

export function runCase(seed: number, options: ProofOptions = {}): CaseResult {
  const random = new RandomCedar(seed);
  return [describedStore, invariant, change][seed % 3]?.(random, options) as CaseResult;
}

/** Tests, each as it comes out on one store. That store shows that they can all come out so at once. */
function describedStore(random: RandomCedar, options: ProofOptions): CaseResult {
  const store = random.store();
  const tests = random.several(4, 10, () => random.text("test"));
  const outcomes = tests.map((test) => ask(modelOf([anyRequest("permit", test)]), [store])[0]);
  const facts = tests.flatMap(
    (test, index) => ({ allow: [`(${test})`], deny: [`!(${test})`], error: [] })[outcomes[index] ?? "error"],
  );
  const failing = tests
    .filter((_, index) => outcomes[index] === "error")
    .map((test) => anyRequest("forbid", `(${test}) || true`));
  const texts = [
    anyRequest("permit", "true"),
    ...failing,
    anyRequest("forbid", [...facts, "true"].join(" && ")),
  ];
  const [proof] = proveInvariants(modelOf(texts.slice(0, -1)), modelOf(texts.slice(-1)).policies, options);
  return {
    verdict: proof?.verdict ?? "",
    isFalse: proof?.verdict === "proved",
    texts,
    reason: proof?.reason,
  };
}

/** Policies from a few shared tests, so that claims about them are often true. The first may be a template. */
function policyMaker(random: RandomCedar): (effect?: string, isTemplate?: boolean) => string {
  const tests = random.several(2, 4, () => random.text("test"));
  const test = (): string => `${random.pick(["", "", "!"])}(${random.pick(tests)})`;
  return (effect = random.pick(["permit", "permit", "forbid"]), isTemplate = false) => {
    const principal = isTemplate
      ? random.pick(["== ?principal", "in ?principal"])
      : random.pick(["", "", "", `in ${random.text("Group")}`, `== ${random.text("User")}`]);
    const action = random.pick(["", "", `in ${random.text("Action")}`]);
    const clauses = random.several(
      1,
      2,
      () =>
        `${random.pick(["when", "when", "unless"])} { ${random.several(1, 2, test).join(random.pick([" && ", " || "]))} }`,
    );
    return `${effect} (principal ${principal}, action ${action}, resource) ${clauses.join(" ")};`;
  };
}

function dataFor(random: RandomCedar): { stores: Store[]; links: Link[] } {
  const principals = random.several(1, 2, () => random.uid(random.pick(["User", "Group"] as const)));
  const links = principals.map((principal, index) => ({
    name: `l${index}`,
    template: "p0",
    principal,
    place: new Source("", "").at(0),
  }));
  return { stores: random.several(STORES_A_CLAIM, STORES_A_CLAIM, () => random.store()), links };
}

function invariant(random: RandomCedar, options: ProofOptions): CaseResult {
  const make = policyMaker(random);
  const policies = [make(undefined, random.below(3) === 0), ...random.several(1, 3, () => make())];
  const [effect, model] = [random.pick(["permit", "forbid", "forbid"]), modelOf(policies)];
  const claim = make(effect);
  const [proof] = proveInvariants(model, modelOf([claim]).policies, options);
  const result = {
    verdict: proof?.verdict ?? "",
    isFalse: false,
    texts: [...policies, claim],
    reason: proof?.reason,
  };
  if (result.verdict !== "proved") return result;
  const { stores, links } = dataFor(random);
  const matches = ask(modelOf([claim.replace("forbid", "permit")]), stores);
  const matched = stores.filter((_, index) => matches[index] === "allow");
  return {
    ...result,
    isFalse: ask(model, matched, links).some((answer) => (answer === "allow") !== (effect === "permit")),
  };
}

function change(random: RandomCedar, options: ProofOptions): CaseResult {
  const make = policyMaker(random);
  const hasTemplate = random.below(3) === 0;
  const before = [make(undefined, hasTemplate), ...random.several(1, 3, () => make())];
  const at = random.below(before.length + 1);
  const after = before.toSpliced(at, 1, make(undefined, hasTemplate && at === 0));
  const { verdict, gains, losses, reasons } = proveChange(modelOf(before), modelOf(after), options);
  const result = { verdict, isFalse: false, texts: [...before, "// becomes", ...after], reason: reasons[0] };
  if (verdict === "mixed" || verdict === "undecided") return result;
  const { stores, links } = dataFor(random);
  const [was = [], is = []] = [before, after].map((texts) =>
    ask(modelOf(texts), stores, links).map((answer) => answer === "allow"),
  );
  const isUnforeseen = ({ request }: Store, index: number): boolean =>
    was[index] !== is[index] &&
    !(is[index] ? gains : losses).some(({ example }) => example.action.id === request.action.id);
  return { ...result, isFalse: stores.some(isUnforeseen) };
}
