import fc from "fast-check";
import { fillerFor, stringsFitting } from "../../../analysis/prove/encoding/globs";
import { checkPolicyUse } from "../../../analysis/prove/idle-policies";
import { proveInvariants } from "../../../analysis/prove/invariants";
import { proveChange } from "../../../analysis/prove/prove-change";
import { matchesGlob } from "../../../model/glob";
import { modelOf } from "../../harness/proof-cases";

const when = (effect, condition) => `${effect} (principal, action, resource) when { ${condition} };`;
const EVERYONE = when("permit", "true");
const prove = (policies, invariant, { unknowns, ...options } = {}) =>
  proveInvariants({ ...modelOf(policies), unknowns }, modelOf([invariant]).policies, options)[0];
/** Refuted where some request meets the condition. */
const canHold = (condition) => prove([EVERYONE], when("forbid", condition));

test.each([
  'principal in A::Group::"a" && A::Group::"a" in A::Group::"b" && !(principal in A::Group::"b")',
  'A::Group::"a" in A::Group::"b" && A::Group::"b" in A::Group::"a"',
  'principal.tier != A::Tier::"free" && principal.tier != A::Tier::"paid"',
  'action == A::Action::"read" && !(action in A::Action::"all")',
  'principal.may.contains(A::Action::"look") && action == A::Action::"read" && !(action in principal.may)',
  "principal == resource.owner && principal.level != resource.owner.level",
  "principal has home.zip && !(principal has home)",
  'principal.skills == ["a"] && principal.skills.contains("b")',
  "principal.skills.containsAll(resource.labels) && !resource.labels.isEmpty() && !principal.skills.containsAny(resource.labels)",
  "resource.pairs.contains([1, 2]) && !resource.pairs.contains([2, 1, 1])",
  'resource.grants.contains({ to: principal, scopes: ["a"] }) && principal.skills == ["a"] && !resource.grants.contains({ to: principal, scopes: principal.skills })',
  'principal.name == "k" && principal.hasTag(principal.name) && !principal.hasTag("k")',
  'resource.path like "a*b" && !(resource.path like "*b")',
  'resource.path like "a*" && resource.path like "*a" && !(resource.path like "a*a") && resource.path != "a"',
  'resource.path like "*é*" && resource.path == "e"',
  "principal.level > 9223372036854775807",
  "principal.level == 9007199254740993 && principal.level == 9007199254740992",
  'resource.price.lessThan(decimal("0.0001")) && resource.price.greaterThan(decimal("0.0"))',
  'context.from.isInRange(ip("10.1.0.0/16")) && !context.from.isInRange(ip("10.0.0.0/8"))',
  "context.from.isLoopback() && context.from.isMulticast()",
  'context.now.toDate() > context.now || context.now.toTime() >= duration("1d")',
  'context.wait == duration("-1ms") && context.wait.toDays() != 0',
])("the prover shows that no request has %s", (condition) => {
  expect(canHold(condition)).toMatchObject({ verdict: "proved", isVacuous: true });
});

test.each([
  'resource.path like "*a*" && resource.path like "*b*" && !(resource.path like "*a*b*")',
  'resource.path like "a*" && principal.name like "a*" && resource.path != principal.name && resource.path != "ax"',
  'resource.path like "*\\u{e0001}" && principal.hasTag(resource.path)',
  "principal has boss.boss && principal.boss.boss == principal && principal.boss != principal",
  'context.from.isInRange(resource.net) && context.from.isIpv6() && !resource.net.isInRange(ip("::/1"))',
  'context.now < datetime("0000-01-01")',
  "principal.level == 9007199254740993",
  "principal.level * resource.level == 391 && principal.level > 1 && resource.level > 1",
])("the prover finds a request that has %s", (condition) => {
  expect(canHold(condition).verdict).toBe("refuted");
});

test("an error skips a forbid, and only such an example has a number that JSON would round", () => {
  const invariant = when("forbid", "principal.level > 5");
  const levelIn = (policies) => prove(policies, invariant).examples[0].entities[0].attrs.level;
  expect(levelIn([EVERYONE, when("forbid", "principal.level + 1 > 6")])).toBe(2n ** 63n - 1n);
  expect(levelIn([EVERYONE, when("forbid", "principal.level - 1 < 100")])).toEqual(expect.any(Number));
});

test("what is past the solver or the encoder is undecided, with the reason", () => {
  const cube = (name) => `${name} * ${name} * ${name}`;
  const fermat = `principal.level > 0 && resource.level > 0 && context has n && ${cube("principal.level")} + ${cube("resource.level")} == ${cube("context.n")}`;
  expect(canHold(fermat)).toMatchObject({
    verdict: "undecided",
    reason: "the solver reached its resource limit",
  });
  expect(canHold("ip(resource.path).isLoopback()")).toMatchObject({
    verdict: "undecided",
    reason: "ip() is given a text that is not fixed",
  });
});

test("links that applications could make count, unless they are left out", () => {
  const policies = ["permit (principal in ?principal, action, resource == ?resource);"];
  const {
    verdict,
    examples: [example],
  } = prove(policies, when("forbid", "!principal.active"));
  expect([verdict, example.links]).toMatchObject([
    "refuted",
    [{ template: "p0", principal: example.principal }],
  ]);
  expect(prove(policies, when("forbid", "true"), { declaredLinks: true }).verdict).toBe("proved");
  expect(prove([EVERYONE, policies[0].replace("permit", "forbid")], EVERYONE).verdict).toBe("refuted");
});

test("a Terraform value could be anything that its text allows", () => {
  const options = { unknowns: { "739100000000001": "${pool}" } };
  const policies = ['permit (principal == A::User::"739100000000001|ann", action, resource);'];
  const verdictOn = (id) =>
    prove(policies, `forbid (principal == A::User::"${id}", action, resource);`, options).verdict;
  expect(["ann", "739100000000001|bob", "corp|ann"].map(verdictOn)).toEqual([
    "proved",
    "proved",
    "undecided",
  ]);
});

test.each([
  [
    "same",
    [when("permit", "principal.active || principal.level > 1")],
    [when("permit", "principal.level >= 2"), when("permit", "principal.active")],
  ],
  ["narrower", [when("permit", "principal.level > 0")], [when("permit", "principal.level + 1 > 1")]],
  [
    "wider",
    ["permit (principal == ?principal, action, resource);"],
    ["permit (principal in ?principal, action, resource);"],
  ],
  ["wider", [EVERYONE, "forbid (principal == ?principal, action, resource);"], [EVERYONE]],
  ["mixed", [when("permit", "principal.active")], [when("permit", "!principal.active")]],
])("a change to the policies is proved %s (case %#)", (verdict, before, after) => {
  expect(proveChange(modelOf(before), modelOf(after)).verdict).toBe(verdict);
});

test("the prover names the policies that decide nothing, of twins only one, and the forbids that can fail", () => {
  const findings = checkPolicyUse(
    modelOf([
      when("permit", 'resource.path like "a*"'),
      when("permit", 'resource.path like "a*"'),
      when("permit", 'resource.path like "ab*"'),
      when("permit", "principal.level > 1 && principal.level < 2"),
      when("permit", "principal.level == 7"),
      when("forbid", "principal.level * 2 == 14"),
      when("forbid", 'resource.path == "b" && principal.level == 0'),
    ]),
  );
  expect(findings.map(({ policy, finding, by }) => `${policy.name} ${finding} ${by}`.trim())).toEqual([
    "p1 redundant p0",
    expect.stringMatching(/^p2 redundant p[01]$/),
    "p3 never-matches",
    "p4 overridden p5",
    "p5 can-fail",
    "p6 nothing-to-forbid",
  ]);
});

test("the strings that fit some patterns and not others are found, or there are no more than are listed", () => {
  const glob = fc.array(fc.constantFrom("", "a", "b", "ab"), { minLength: 2, maxLength: 3 });
  const words = (length) =>
    length === 0
      ? [""]
      : ["", ...words(length - 1).flatMap((rest) => [..."abx"].map((first) => first + rest))];
  const property = fc.property(
    fc.array(glob, { maxLength: 3 }),
    fc.array(glob, { maxLength: 3 }),
    (wanted, unwanted) => {
      const matches = (text) => (pieces) => new RegExp(`^${pieces.join(".*")}$`).test(text);
      const fits = (text) => wanted.every(matches(text)) && !unwanted.some(matches(text));
      const found = stringsFitting(wanted, unwanted, fillerFor([...wanted, ...unwanted]));
      if ("open" in found)
        expect([fits(found.open), wanted.every((each) => matchesGlob(each, found.open))]).toEqual([
          true,
          true,
        ]);
      else
        expect(found.only.filter(({ length }) => length <= 5).sort()).toEqual(words(5).filter(fits).sort());
    },
  );
  fc.assert(property, { seed: 1, numRuns: 200 });
});
