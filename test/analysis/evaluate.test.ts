/** `diff` and coverage rest on compiled policies coming out as they do in Cedar. */

import fc from "fast-check";
import { EmbeddedDecider } from "../../model/decide/embedded";
import { indexRules, RowDecider } from "../../model/decide/row-decider";
import { EntityGraph } from "../../model/entities/graph";
import { countColumns, KeyIndex, listColumns, OrderIndex } from "../../model/evaluate/column-sets";
import { CompiledPolicy } from "../../model/evaluate/compiled-policy";
import { World } from "../../model/evaluate/runtime-values";
import { treeOf } from "../../model/syntax/policy-tree";
import { modelOf } from "../harness/proof-cases";
import { Random } from "../harness/random";
import { RandomCedar } from "../harness/random-cedar";
import { graphs, parsed, policyText, questions, schema } from "../support/random-model";
import { askCedar, SEED } from "./fixtures";

const RUNS = Number(process.env.FUZZ_RUNS ?? 12);

/** Checks each compiled policy's outcome against Cedar's, and returns the outcomes. */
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

test("a compiled policy agrees with Cedar on every operator and extension, with ill-typed and missing data too", () => {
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

test("a compiled policy agrees with Cedar on every form of scope", () => {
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

/** Tests that relate the resource to the rest of the request, in each form that an index answers. */
const RELATIONS = [
  "resource.owner <equal> <user>",
  "<string> <equal> resource.path",
  "resource.made <order> context.now",
  "<long> <order> resource.level",
  "(resource.level * <number> + principal.level) <order> <long>",
  "(principal.level - resource.level) * 4611686018427387904 <order> <number>",
  "resource.made.offset(context.wait) <order> <datetime>",
  "context.now.durationSince(resource.made).toDays() <order> principal.level",
  "resource.made.offset(<duration>).offset(context.wait).toTime() <order> <duration>",
  "resource.price.lessThan(if principal.active then <decimal> else <decimal>)",
  "resource.labels.<ofSets>(principal.skills)",
  "principal.skills.<ofSets>(resource.labels)",
  "resource.labels.contains(principal.name)",
  "principal.skills.contains(resource.path)",
  "principal in resource.readers",
  "resource.owner in [principal, <Group>]",
  "resource in (if principal.active then <Doc> else <Group>)",
  "resource.owner is A::User in principal.boss",
  "resource.hasTag(principal.name)",
  "principal.hasTag(resource.path)",
  "resource.path <order> principal.level",
  "resource.level <order> principal.name",
  "principal in resource.labels",
  "if resource.owner == principal then <test> else resource.level",
];

test("a row of requests is answered as Cedar answers each one, with the same errors", () => {
  const seen = new Set();
  for (let run = 0; run < RUNS / 4; run++) {
    const random = new RandomCedar(SEED + run);
    const holes = { equal: ["==", "!="], ofSets: ["containsAll", "containsAny"] };
    const tests = [
      ...RELATIONS.map((form) =>
        form.replace(/<(\w+)>/g, (_, hole) =>
          holes[hole] ? random.pick(holes[hole]) : random.text(hole, 1),
        ),
      ),
      ...random.several(12, 12, () => random.text("test")),
    ];
    const model = modelOf(
      tests.map(
        (test) => `permit (principal, action, resource) ${random.pick(["when", "unless"])} { ${test} };`,
      ),
    );
    const { request, entities } = random.store();
    // Twenty documents put more columns under one key than an index keeps as a list. Some lack an attribute.
    const docs = Array.from({ length: 20 }, (_, n) => {
      const { attrs, ...doc } = random.store().entities.at(-1);
      const kept = Object.entries(attrs).filter(() => random.below(15) > 0);
      return { ...doc, uid: { type: "A::Doc", id: `more${n}` }, attrs: Object.fromEntries(kept) };
    });
    const graph = new EntityGraph([...entities, ...docs]);
    const resources = [
      ...docs.map(({ uid }) => uid),
      { type: "A::Doc", id: "d0" },
      { type: "A::Doc", id: "unknown" },
    ];
    const [decider, rules] = [new RowDecider(model.schema, graph), indexRules(model.policies)];
    const cedar = new EmbeddedDecider(model);
    for (const id of ["u0", "u1", "u2", "unknown"]) {
      const row = { ...request, principal: { type: "A::User", id }, resources };
      const open = decider.open(row);
      const answers = open.answers(open.match(rules), open.inSchema);
      for (const [column, resource] of resources.entries()) {
        const { deciding, ...answer } = answers[column];
        expect([run, id, resource.id, answer]).toEqual([
          run,
          id,
          resource.id,
          cedar.decide({ ...row, resource }, graph),
        ]);
        seen.add(answer.errors.length > 0).add(deciding.length > 0 && "allowed");
      }
    }
  }
  expect([...seen]).toEqual(expect.arrayContaining([true, "allowed"]));
});

test("the indexes of a wide table find the columns that a plain search finds", () => {
  const random = new Random(SEED);
  const values = Array.from({ length: 2500 }, () => random.below(400));
  const [order] = OrderIndex.byType(values);
  const keys = new KeyIndex(values.map((value) => [`${value}`, `last digit ${value % 10}`]));
  const where = (holds) => [...values.keys()].filter((column) => holds(values[column]));
  for (const limit of random.several(30, 30, () => 5 + random.below(390))) {
    const below = order.leading((column) => values[column] < limit);
    expect(listColumns(below)).toEqual(where((value) => value < limit));
    expect(countColumns(below)).toBe(where((value) => value < limit).length);
    expect(listColumns(keys.withAnyOf([`${limit}`, "last digit 3"]))).toEqual(
      where((value) => value === limit || value % 10 === 3),
    );
  }
});
