import fc from "fast-check";
import { measureCoverage } from "../../analysis/coverage/coverage";
import { mutationsOf } from "../../analysis/coverage/mutations";
import { Validator } from "../../analysis/coverage/validator";
import { rulesOf } from "../../model/decide/decider";
import { EmbeddedDecider } from "../../model/decide/embedded";
import { toPolicies } from "../../model/policies/policy-set";
import { validatePolicies } from "../../model/policies/validate";
import { printTree } from "../../model/syntax/policy-tree";
import { modelOf } from "../harness/proof-cases";
import { RandomCedar, SCHEMA } from "../harness/random-cedar";
import { avpInProcess as avp } from "../support/avp";
import { DEMO_TABLE, demoFiles, project } from "../support/files";
import { load } from "../support/model";
import { graphs, models, parsed, policyText, questions, schema } from "../support/random-model";
import { mutatedModels, SEED } from "./fixtures";

describe("on the 27 cells of alice, bob and carol", () => {
  const folder = project({
    ...demoFiles(),
    [DEMO_TABLE]: demoFiles()[DEMO_TABLE].replace(/^contractor.*\n/gm, ""),
  });

  test("coverage finds that clearance is never tested, and that auditor-no-changes decides nothing", async () => {
    const { status, json } = await avp(["test", DEMO_TABLE, "--coverage", "--format", "json"], folder);
    expect([status, json.passed]).toEqual([0, 27]);
    const survivors = json.survivors.map(({ policy, change }) => `${policy}: ${change}`);
    expect(survivors).toEqual(
      expect.arrayContaining([
        "analyst-read-own-department: drop the condition principal.clearance_level >= 2",
        "analyst-read-own-department: shift principal.clearance_level >= 2 to principal.clearance_level >= 1",
        "auditor-no-changes: drop the policy",
      ]),
    );
    expect(survivors.join("\n")).not.toMatch(
      />= 3|resource.department|admin-full-access|no-delete-confidential/,
    );
  });

  test("--min-coverage fails the command when coverage is below it", async () => {
    expect(await avp(["test", DEMO_TABLE, "--min-coverage", "90"], folder)).toMatchObject({
      status: 1,
      stdout: expect.stringMatching(
        /27 passed, 0 failed[\s\S]*it decides nothing[\s\S]*below the minimum of 90%.\n$/,
      ),
    });
    expect((await avp(["test", DEMO_TABLE, "--min-coverage", "50"], folder)).status).toBe(0);
  });
});

test("the demo's tables catch all that can be caught", async () => {
  const { status, json } = await avp(["test", "--min-coverage", "100", "--format", "json"]);
  expect([status, json.coverage.percent]).toEqual([0, 100]);
  expect(json.survivors).toMatchObject([
    {
      policy: "auditor-read-all",
      kind: "scope",
      unnoticeable: expect.stringMatching(/auditor-no-changes already forbids/),
    },
  ]);
});

test("coverage shifts a Long exactly, and tries no change that the validator would refuse", () => {
  const { model } = load({
    "schema/s.cedarschema":
      "namespace A { entity U { n?: Long }; action a appliesTo { principal: U, resource: U }; }",
    "policies/p.cedar":
      "permit (principal, action, resource) when { principal has n && principal.n < 9223372036854775807 };",
  });
  expect(measureCoverage(model, []).survivors.map(({ change }) => change)).toEqual([
    "drop the policy",
    "drop the condition principal.n < 9223372036854775807",
    "shift principal.n < 9223372036854775807 to principal.n < 9223372036854775806",
  ]);
});

test("coverage's survivors are those of running every case on every changed model, and its proofs hold", () => {
  const seen = { caught: 0, proved: 0 };
  const cases = fc.array(questions, { minLength: 12, maxLength: 12 });
  fc.assert(
    fc.property(models(3), graphs, cases, (model, entities, asked) => {
      const answers = (policies) => {
        const decider = new EmbeddedDecider({ ...model, policies, links: [] });
        const all = asked.map((question) => decider.decide(question, entities));
        decider.release();
        return all;
      };
      const today = answers(rulesOf(model));
      const changes = mutatedModels(model).map(({ name, rules }) => ({
        name,
        differing: answers(rules).flatMap((answer, n) =>
          answer.decision === today[n].decision ? [] : [[answer, today[n]]],
        ),
      }));
      const name = ({ policy, change }) => `${policy}: ${change}`;
      const { survivors, caught } = measureCoverage(model, [{ cases: asked, entities, links: [] }]);
      expect(survivors.map(name)).toEqual(
        changes.filter(({ differing }) => differing.length === 0).map((each) => each.name),
      );

      // With no cases every change survives, so these are all the changes that it would ever excuse.
      const proved = measureCoverage(model, []).survivors;
      for (const [index, { differing }] of changes.entries()) {
        if (!proved[index].unnoticeable) continue;
        expect(differing.filter((pair) => pair.every(({ errors }) => errors.length === 0))).toEqual([]);
        seen.proved++;
      }
      seen.caught += caught;
    }),
    { seed: SEED, numRuns: Number(process.env.FUZZ_RUNS ?? 12) },
  );
  expect(Math.min(seen.caught, seen.proved)).toBeGreaterThan(5);
});

test("validating in bulk, by shape and on a part of the schema gives the results of validating each change alone", () => {
  const random = new RandomCedar(SEED);
  const everyOperator = modelOf(
    random.several(
      8,
      8,
      () => `permit (principal, action == A::Action::"read", resource) when { ${random.text("test", 2)} };`,
    ),
  );
  const withoutActionValues = load({
    "schema/s.cedarschema": `${SCHEMA.replace("may: Set<Action>,", "")}
      namespace B { entity Pet; action walk in [A::Action::"all"] appliesTo { principal: A::User, resource: Pet }; }`,
    "policies/p.cedar": "permit (principal, action, resource);",
  }).model.schema;
  const everyScope = fc.sample(policyText, { seed: SEED, numRuns: 30 }).map((text) => parsed("p", text));
  for (const [own, policies] of [
    [schema, everyScope],
    [everyOperator.schema, everyOperator.policies.slice(0, 2)],
    [withoutActionValues, everyOperator.policies],
  ]) {
    const trees = policies.flatMap((policy) =>
      mutationsOf(policy, own)
        .flat()
        .map(({ tree }) => tree),
    );
    const named = trees.map((tree, n) => parsed(`p${n}`, printTree(tree)));
    const remarks = validatePolicies(own, toPolicies(named)).filter(({ kind }) => kind === "invalid");
    const expected = named.map(({ name }) => remarks.every((remark) => remark.name !== name));
    if (policies.length > 2) expect(new Set(expected)).toEqual(new Set([true, false]));
    for (const typesACall of [1, 3]) {
      const results = new Validator(own, typesACall).areValid(trees);
      expect(named.filter((_, n) => results[n] !== expected[n]).map(({ text }) => text)).toEqual([]);
    }
  }
});

test("a template that only applications link is untested until a table links it", async () => {
  const files = {
    "schema/s.cedarschema":
      "namespace A { entity U; entity D; action read appliesTo { principal: U, resource: D }; }",
    "policies/share.cedar": "permit (principal == ?principal, action, resource == ?resource);",
  };
  const row = (who, what, expect) => ({
    principal: `A::U::"${who}"`,
    action: "read",
    resource: `A::D::"${what}"`,
    expect,
  });
  const links = { ann: { template: "share", principal: 'A::U::"ann"', resource: 'A::D::"d"' } };
  const run = (table) =>
    avp(
      ["test", "t.json", "--min-coverage", "100", "--format", "json"],
      project({ ...files, "t.json": table }),
    );
  expect(await run({ cases: [row("ann", "d", "DENY")] })).toMatchObject({
    status: 1,
    json: { survivors: [{ policy: "share", change: "drop the template" }] },
  });
  const cases = [row("ann", "d", "ALLOW"), row("bob", "d", "DENY"), row("ann", "e", "DENY")];
  expect(await run({ links, cases })).toMatchObject({
    status: 0,
    json: { survivors: [], coverage: { caught: 3 } },
  });
});
