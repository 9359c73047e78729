/** Random schemas, policies, settings, entities and tokens: the handler beside Cedar with all the data. */
import fc from "fast-check";
import { EntityGraph } from "../../../model/entities/graph";
import { authorizerOver, EVERYONE } from "../../support/handler";

const text = (parts, ...holes) => fc.tuple(...holes).map((values) => String.raw(parts, ...values));
const one = (...values) => fc.constantFrom(...values);
const mostly = fc.nat(3).map((n) => n > 0);
const uid = (type, id) => ({ type: `A::${type}`, id });
const ref = (type, id) => ({ __entity: uid(type, id) });

const shapes = fc.record({ userInOrg: fc.boolean(), groupsNest: fc.boolean(), groupInOrg: fc.boolean() });
const schemaOf = ({ userInOrg, groupsNest, groupInOrg }) => `namespace A {
  entity Org { flag?: Bool } tags Bool;
  entity Group in [${[groupsNest && "Group", groupInOrg && "Org"].filter(Boolean)}];
  entity User in [Group${userInOrg ? ", Org" : ""}] { flag?: Bool, boss?: User, info?: { flag?: Bool, org: Org } } tags Bool;
  entity Folder in [Folder];
  entity Doc in [Folder] { flag?: Bool, owner?: User } tags User;
  action all;
  action Read in [all] appliesTo { principal: User, resource: Doc, context: { flag?: Bool, by?: User } };
  action Other appliesTo { principal: User, resource: Doc, context: { flag?: Bool, by?: User } };
}`;

/** A way to a user, and the guard that the validator wants before it. */
const users = one(
  ["true", "principal"],
  ["true", "principal"],
  ["true", 'A::User::"u1"'],
  ["resource has owner", "resource.owner"],
  ["principal has boss", "principal.boss"],
  ["context has by", "context.by"],
  ["resource has owner.boss", "resource.owner.boss"],
  ['resource.hasTag("k")', 'resource.getTag("k")'],
  ["true", "{ who: principal }.who"],
);
const aboutUser = fc
  .tuple(
    users,
    one(
      "U has flag",
      'U.hasTag("k")',
      'U in A::Group::"g1"',
      'U is A::User in A::Group::"g2"',
      'U in [A::Group::"g0", A::Group::"g2"]',
      'U in A::Org::"o"',
      "U has info.flag",
      "U has info && U.info.org has flag",
    ),
  )
  .map(([[guard, who], test]) => `(${guard} && ${test.replace(/\bU\b/g, who)})`);
const atom = fc.oneof(
  aboutUser,
  one(
    "resource has flag",
    "context has flag",
    'resource in A::Folder::"f1"',
    'A::Org::"o" has flag',
    'A::Org::"o".hasTag("k")',
    'action in A::Action::"all"',
    'action == A::Action::"Other"',
  ),
);
const condition = fc.oneof(
  { weight: 3, arbitrary: atom },
  text`!(${atom})`,
  text`${atom} ${one("&&", "||")} ${one("", "!")}(${atom})`,
  text`if ${atom} then ${one("true", "false")} else ${atom}`,
  text`(${atom}) ${one("==", "!=")} (${atom})`,
  text`[${atom}].contains(${one("true", "false")})`,
);
const rules = text`${one("forbid", "forbid", "permit")} (
  principal ${one("", "", "", 'in A::Group::"g1"', "in ?principal")},
  action ${one("", "", 'in A::Action::"all"')},
  resource ${one("", "", "", 'in A::Folder::"f1"')}
) ${one("when", "when", "unless")} { ${condition} };`;

const settings = fc.record({
  loads: mostly,
  lookup: fc.boolean(),
  groups: mostly,
  claims: fc.subarray(["flag", "boss"]),
  loadsResource: mostly,
  context: fc.subarray(["flag", "by"]),
  prefix: fc.boolean(),
  groupsAs: one("list", "list", "separated", "saml"),
  only: one(undefined, undefined, undefined, ["g*"], ["g1"], ["g1", "g2"]),
  hasPartner: fc.boolean(),
  flagInRequest: fc.boolean(),
});

const some = (fields) => fc.record(fields, { requiredKeys: [] });
const user = one("u0", "u1", "u2").map((id) => ref("User", id));
const worlds = ({ userInOrg, groupsNest, groupInOrg }) => {
  const entity = (type, id, attrs, parents, tags = {}) =>
    fc.record({
      uid: fc.constant(uid(type, id)),
      attrs: some(attrs),
      parents: fc.subarray(parents),
      tags: some(tags),
    });
  const [groups, org, flag] = [
    ["g0", "g1", "g2"].map((id) => uid("Group", id)),
    uid("Org", "o"),
    fc.boolean(),
  ];
  const info = fc.record({ flag, org: fc.constant({ __entity: org }) }, { requiredKeys: ["org"] });
  return fc.record({
    entities: fc.tuple(
      ...["u0", "u1", "u2"].map((id) =>
        entity("User", id, { flag, boss: user, info }, [...groups, ...(userInOrg ? [org] : [])], { k: flag }),
      ),
      ...groups.map(({ id }, n) =>
        entity("Group", id, {}, [...(groupsNest ? groups.slice(n + 1) : []), ...(groupInOrg ? [org] : [])]),
      ),
      entity("Org", "o", { flag }, [], { k: flag }),
      entity("Folder", "f0", {}, [uid("Folder", "f1")]),
      entity("Doc", "memo", { flag, owner: user }, [uid("Folder", "f0"), uid("Folder", "f1")], { k: user }),
    ),
    context: some({ flag, by: user }),
    /** What the table gets wrong. */
    unstored: fc.option(one("u0", "u1", "u2", "g0", "g1", "o", "f0"), { freq: 2 }),
    stale: fc.option(one("u0", "u1", "o", "memo"), { freq: 2 }),
    leavesClaimsOut: fc.boolean(),
  });
};

const cases = shapes.chain((shape) =>
  fc.record({
    shape: fc.constant(shape),
    rule: rules,
    given: settings,
    requests: fc.array(worlds(shape), { minLength: 12, maxLength: 12 }),
  }),
);

const GROUP_FORMS = {
  list: { props: {}, write: (names) => names },
  separated: { props: { separator: ";" }, write: (names) => names.join(";") },
  saml: { props: { format: "cognito-saml" }, write: (names) => `[${names.join(", ")}]` },
};

/** Nothing, where synth refuses to drop groups that could matter. */
function deployUnlessRefused(each) {
  try {
    return deploy(each);
  } catch (error) {
    if (!each.given.only || !/groups\.only/.test(error.message)) throw error;
  }
}

function deploy({ shape, rule, given }) {
  const { loads, lookup, groups, claims, loadsResource, context } = given;
  const named = (names, source) => Object.fromEntries(names.map((name) => [name, source(name)]));
  const text = `@id("rule") ${rule}${rule.startsWith("forbid") ? EVERYONE : ""}`;
  const files = {
    "schema/s.cedarschema": schemaOf(shape),
    "policies/p.cedar": prefixed(text, given),
    "policies/links.yaml": rule.includes("?")
      ? prefixed('l: { template: rule, principal: A::Group::"g2" }', given)
      : "",
  };
  return authorizerOver(
    files,
    {
      ...(!loads && { handlerFile: undefined }),
      tokens: [
        {
          issuer: "https://login.example.com/",
          audiences: ["app"],
          entityIdPrefix: given.prefix ? "p" : undefined,
        },
        ...(given.hasPartner
          ? [{ issuer: "https://partner.example.com", audiences: ["app"], entityIdPrefix: "q" }]
          : []),
      ],
      strictEntities: true,
      principal: {
        type: "User",
        lookup: loads && lookup,
        attributes: named(claims, String),
        groups: groups
          ? { type: "Group", only: given.only, ...GROUP_FORMS[given.groupsAs].props }
          : undefined,
      },
      routes: {
        "GET /docs/{id}": {
          action: "Read",
          resource: {
            type: "Doc",
            id: "{id}",
            lookup: loads && loadsResource,
            attributes: given.flagInRequest ? { flag: { header: "doc-flag" } } : undefined,
          },
          context: named(context, (header) => ({ header })),
        },
      },
    },
    { validation: "OFF" },
  );
}

const prefixed = (source, { prefix }) => (prefix ? source.replace(/"([ug]\d)"/g, '"p|$1"') : source);
const plain = (value) => value.__entity?.id ?? value;

/** The token, the headers and the table that tell of a world, as far as the settings let them. */
function requestIn(world, given) {
  const [caller] = world.entities;
  const isStored = given.loads && given.lookup;
  const groups = caller.parents.filter(({ type }) => type === "A::Group").map(({ id }) => id);
  // A group that has parents has an item: the token cannot tell of them.
  const mayBeUnstored = ({ uid: { id }, parents }) => !groups.includes(id) || parents.length === 0;
  const items = world.entities
    .filter(
      (each) => each.uid.id !== prefixed(`"${world.unstored}"`, given).slice(1, -1) || !mayBeUnstored(each),
    )
    .map(({ uid: { id }, attrs: { flag, ...attrs }, parents, tags }) => [
      id,
      { attrs: { ...attrs, [id.endsWith(world.stale) ? "formerName" : "flag"]: flag }, parents, tags },
    ]);
  const claimed = Object.entries(isStored && world.leavesClaimsOut ? {} : caller.attrs);
  return {
    items: Object.fromEntries(items),
    claims: {
      ...Object.fromEntries(claimed.map(([name, value]) => [name, plain(value)])),
      sub: "u0",
      groups: GROUP_FORMS[given.groupsAs].write(groups.map((id) => id.replace("p|", ""))),
    },
    headers: Object.fromEntries(
      Object.entries({ ...world.context, "doc-flag": world.entities.at(-1).attrs.flag })
        .filter(([, value]) => value !== undefined)
        .map(([name, value]) => [name, String(plain(value))]),
    ),
  };
}

test("where synth is silent and strictEntities is on, the handler never allows what Cedar denies", async () => {
  const seen = { warned: 0, allowed: 0, denied: 0 };
  const property = fc.asyncProperty(cases, async (each) => {
    const { call, warnings, decider } = deployUnlessRefused(each) ?? {};
    if (!call || warnings.some((warning) => /authorizer/.test(warning))) return void seen.warned++;
    for (const request of each.requests) {
      const world = JSON.parse(
        prefixed(JSON.stringify(request), each.given).replace(/"(unstored|stale)":"p\|/g, '"$1":"'),
      );
      const [{ uid: principal }] = world.entities;
      const question = {
        principal,
        action: uid("Action", "Read"),
        resource: uid("Doc", "memo"),
        context: world.context,
      };
      const { decision } = decider.decide(question, new EntityGraph(world.entities));
      const { status } = await call(requestIn(world, each.given));
      if (decision === "DENY") expect(status).toBe(403);
      seen.denied += Number(decision === "DENY");
      seen.allowed += Number(status === 200);
    }
    decider.release();
  });
  await fc.assert(property, { seed: 11, numRuns: Number(process.env.FUZZ_RUNS ?? 110), endOnFailure: true });
  // Warning of everything, or denying everything, would pass too.
  expect(Math.min(seen.warned * 10, seen.allowed, seen.denied)).toBeGreaterThan(100);
});
