/** `diff` and coverage rest on compiled policies coming out as they do in Cedar. */
import fc from "fast-check";
import { EntityGraph } from "../../model/entities/graph";
import { CompiledPolicy } from "../../model/evaluate/compiled-policy";
import { World } from "../../model/evaluate/runtime-values";
import { treeOf } from "../../model/syntax/policy-tree";
import { modelOf } from "../harness/proof-cases";
import { RandomCedar } from "../harness/random-cedar";
import { graphs, parsed, policyText, questions, schema } from "../support/random-model";
import { askCedar, SEED } from "./fixtures";

const RUNS = Number(process.env.FUZZ_RUNS ?? 12);

/** Gives Cedar's outcomes, having checked ours against each. */
function check(model, question, graph) {
  const { reason, errors } = askCedar(model, question, graph).diagnostics;
  const request = new World(graph, model.schema).request(question);
  return model.policies.map((policy) => {
    const expected = errors.some(({ policyId }) => policyId === policy.name)
      ? "fails"
      : reason.includes(policy.name)
        ? "applies"
        : "skips";
    const compiled = new CompiledPolicy(treeOf(policy));
    const isRuledOut = ["principal", "resource"].some((part) =>
      compiled.surelySkips({ ...request, [part]: undefined }),
    );
    expect([policy.text, compiled.outcome(request), isRuledOut && expected !== "skips"]).toEqual([
      policy.text,
      expected,
      false,
    ]);
    return expected;
  });
}

test("every operator and extension comes out as in Cedar, with ill-typed and missing data too", () => {
  const outcomes = Array.from({ length: RUNS * 3 }, (_, run) => {
    const random = new RandomCedar(SEED + run);
    const operand = () =>
      random.pick([
        random.text("test", 1),
        random.text("number"),
        random.text("text"),
        random.text("User"),
        "principal.skills",
        "resource.made",
        "context",
      ]);
    const tests = [
      ...random.several(25, 25, () => random.text("test")),
      ...random.several(
        6,
        6,
        () => `(${operand()}) ${random.pick(["==", "!=", "<", "in", "&&", "||"])} (${operand()})`,
      ),
      ...random.several(
        3,
        3,
        () =>
          `(${operand()}).${random.pick(["contains", "containsAny", "containsAll", "hasTag"])}(${operand()})`,
      ),
    ];
    const model = modelOf(
      tests.map(
        (test) => `permit (principal, action, resource) ${random.pick(["when", "unless"])} { ${test} };`,
      ),
    );
    const { request, entities } = random.store();
    return check(model, request, new EntityGraph(entities.filter(() => random.below(10) > 0)));
  }).flat();
  expect(new Set(outcomes)).toEqual(new Set(["applies", "skips", "fails"]));
});

test("every form of scope comes out as in Cedar", () => {
  fc.assert(
    fc.property(
      fc.array(policyText, { minLength: 20, maxLength: 20 }),
      graphs,
      questions,
      (texts, graph, question) => {
        const policies = texts.map((text, n) => parsed(`p${n}`, text.replace("forbid", "permit")));
        check({ schema, policies, templates: [], links: [] }, question, graph);
      },
    ),
    { seed: SEED, numRuns: RUNS * 2 },
  );
});
