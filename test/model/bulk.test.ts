import fc from "fast-check";
import { cedar } from "../../model/cedar";
import { Source } from "../../model/files/source";
import { Findings } from "../../model/findings";
import { parseInBulk, splitStatements } from "../../model/policies/parse-policies";
import { rewriteTokens } from "../../model/syntax/lexer";
import { cedarString } from "../../model/uid";
import { policyText } from "../support/random-model";

const PLAIN = "permit (principal, action, resource);";
const inBulk = (texts) =>
  parseInBulk(texts.flatMap((text) => [...splitStatements(new Source("p", text), new Findings())]));
const alone = (text) => cedar((engine) => engine.policyToJson(text));

/** Trees are compared as text, since the order of their keys matters to drift and diff. */
function expectSameTrees(texts) {
  const trees = texts.map((text) => JSON.stringify(alone(text).json));
  expect(trees).not.toContain(undefined);
  expect(inBulk(texts)?.map((tree) => JSON.stringify(tree))).toEqual(trees);
}

const annotations = fc
  .uniqueArray(
    fc.tuple(
      fc.constantFrom("id", "permit", "forbid", "when", "in", "__proto__", "Z"),
      fc.option(fc.oneof(fc.string({ unit: "binary" }), fc.constantFrom(")", "]", ";", "//", "@", ""))),
    ),
    { selector: ([name]) => name, maxLength: 3 },
  )
  .map((list) =>
    list.map(([name, value]) => `@${name}${value === null ? " " : `(${cedarString(value)})`}`).join(""),
  );
const space = fc.constantFrom("", " ", "\n", "\u0085", "\u00a0", "\u2028", ' // ") forbid ( ; \n');
const policy = fc
  .tuple(annotations, policyText, space)
  .map(([head, body, gap]) => rewriteTokens(head + body, ({ text }) => text + gap));

test("parsing in bulk gives each policy the tree that Cedar gives it alone", () => {
  fc.assert(fc.property(fc.array(policy, { minLength: 1, maxLength: 5 }), expectSameTrees), {
    seed: 20261221,
    numRuns: 150,
  });
});

test("parsing in bulk gives the same trees for rare spellings too", () => {
  expectSameTrees([
    'forbid (principal == (A::"x"), action in ([Action::"a", Action::"b",]), resource is A::B in (A::"y"),);',
    'permit (principal, action in [Action::"a"], resource) when { -9223372036854775808 < - 1 };',
    'permit (principal, action in [], resource) unless { "a*" like "a\\**" } when { {"when": [1,], if_: {}} has "when" };',
    'permit (principal, action, resource) when { if ip("::1").isIpv6() then context["a b"] else !!true };',
  ]);
});

test.each([
  "permit (principal, action);",
  "permit (action, principal, resource);",
  'permit (principal, action, resource in [A::"x"]);',
  "allow (principal, action, resource);",
  "permit (principal, action, resource) when { true, false };",
  "permit (principal, action, resource) when { };",
  '@id("a") @id("b") permit (principal, action, resource);',
  "permit (principal == ?principal, action, resource);",
  '@id("the next policy would complete this")',
])("a policy that Cedar refuses alone is also refused in bulk: %s", (text) => {
  expect(alone(text).type).toBe("failure");
  expect(inBulk([PLAIN, text, PLAIN])).toBeUndefined();
});
