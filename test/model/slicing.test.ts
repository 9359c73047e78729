import fc from "fast-check";
import { PreparedPolicies } from "../../model/cedar";
import { EmbeddedDecider } from "../../model/decide/embedded";
import { actionEntities, EntityGraph } from "../../model/entities/graph";
import { toPolicySet } from "../../model/policies/policy-set";
import { graphs, models, parsed, questions, schema } from "../support/random-model";

afterEach(() => jest.restoreAllMocks());

/** Asks Cedar with every policy, real links and every entity. */
function unsliced(whole, question, graph) {
  const { response } = whole.authorize({ ...question, entities: [...graph.all, ...actionEntities(schema)] });
  return {
    decision: response.decision.toUpperCase(),
    by: response.diagnostics.reason.sort(),
    errors: response.diagnostics.errors.map(({ policyId, error }) => `${policyId}: ${error.message}`).sort(),
  };
}

// With few policies, entities are cut down the most. With many, repeated requests make the policy sets merge.
test.each([
  { most: 2, rounds: 1, numRuns: 250 },
  { most: 150, rounds: 8, numRuns: 15 },
])("slicing changes no decision, reason or error, with up to $most policies", ({ most, rounds, numRuns }) => {
  const seen = new Set();
  const asked = fc.array(questions, { minLength: 10, maxLength: 10 });
  fc.assert(
    fc.property(models(most), graphs, asked, (model, graph, list) => {
      const [decider, whole] = [new EmbeddedDecider(model), new PreparedPolicies(toPolicySet(model))];
      const expected = list.map((question) => unsliced(whole, question, graph));
      for (let round = 0; round < rounds; round++) {
        expect(list.map((question) => decider.decide(question, graph))).toEqual(expected);
      }
      for (const { decision, by, errors } of expected) {
        seen.add(by.length > 0 ? decision : "default").add(errors.length > 0 ? "errors" : "clean");
      }
      decider.release();
      whole.release();
    }),
    { seed: 5, numRuns },
  );
  expect([...seen].sort()).toEqual(["ALLOW", "DENY", "clean", "default", "errors"]);
});

test("Cedar is sent only the policies in scope, and only what they read of the entities", () => {
  const uid = (type, id) => ({ type: `A::${type}`, id: String(id) });
  const policies = Array.from({ length: 100 }, (_, n) =>
    parsed(
      `p${n}`,
      `permit (principal in A::Group::"${n}", action, resource) when { principal.boss.level > 0 };`,
    ),
  );
  const users = Array.from({ length: 100 }, (_, n) => ({
    uid: uid("User", n),
    attrs: { level: 1, boss: { __entity: uid("User", n + 1) }, info: {} },
    parents: [uid("Group", n)],
  }));
  const authorize = jest.spyOn(PreparedPolicies.prototype, "authorize");
  const answer = new EmbeddedDecider({ schema, policies, templates: [], links: [] }).decide(
    { principal: uid("User", 7), action: uid("Action", "read"), resource: uid("User", 50), context: {} },
    new EntityGraph(users),
  );
  expect(answer).toEqual({ decision: "ALLOW", by: ["p7"], errors: [] });
  expect(authorize.mock.contexts.map((set) => Object.keys(set.policies.staticPolicies))).toEqual([["p7"]]);
  expect(authorize.mock.calls[0][0].entities.map(({ uid, attrs }) => [uid.id, Object.keys(attrs)])).toEqual([
    ["7", ["boss"]],
    ["8", ["level"]],
  ]);
});

test("the slice for `has a.b` holds the entities up to the last attribute", () => {
  const user = (n) => ({ type: "A::User", id: String(n) });
  const chain = [0, 1, 2].map((n) => ({
    uid: user(n),
    attrs: { boss: { __entity: user(n + 1) } },
    parents: [],
  }));
  const policies = [
    parsed("p", "permit (principal, action, resource) when { principal has boss.boss.boss };"),
  ];
  const question = {
    principal: user(0),
    action: { type: "A::Action", id: "read" },
    resource: user(0),
    context: {},
  };
  const decider = new EmbeddedDecider({ schema, policies, templates: [], links: [] });
  expect(decider.decide(question, new EntityGraph(chain)).decision).toBe("ALLOW");
});
