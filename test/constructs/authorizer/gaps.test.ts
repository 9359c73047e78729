import { join } from "node:path";
import { Apigatewayv2Deployment } from "@cdktf/provider-aws/lib/apigatewayv2-deployment";
import { CognitoUserPool } from "@cdktf/provider-aws/lib/cognito-user-pool";
import { DataAwsApigatewayv2Api } from "@cdktf/provider-aws/lib/data-aws-apigatewayv2-api";
import { Fn, TerraformVariable, Token } from "cdktf";
import { Authorizer, IdentitySource } from "../../../constructs";
import { project } from "../../support/files";
import { storeIn, synth } from "../../support/stack";
import { handlerConfigOf, httpApi, MODEL, OIDC, only, restApi } from "./fixtures";

const SCHEMA = `namespace App {
  entity Org { frozen?: Bool };
  entity Group;
  entity Team in [Team];
  entity User in [Group, Team] { banned?: Bool, profile?: { flagged?: Bool } } tags String;
  entity Folder;
  entity Doc in [Folder] { locked?: Bool, owner?: User };
  entity Site;
  action writes;
  action Read appliesTo { principal: User, resource: Doc, context: { ip?: ipaddr } };
  action Edit in [writes] appliesTo { principal: User, resource: Doc, context: { ip?: ipaddr } };
  action Visit appliesTo { principal: User, resource: Site };
}`;
const doc = (action, more = {}) => ({ action, resource: { type: "Doc", id: "{id}", ...more } });
const HANDLER = { handlerFile: join(MODEL, "handler.js") };
const forbid = (condition) => `forbid (principal, action, resource) when { ${condition} };`;

/** `declare` may add to the stack, and gives more props. */
function build(policy, props = {}, declare = () => ({}), files = {}) {
  const folder = project({ "schema/s.cedarschema": SCHEMA, "policies/rule.cedar": policy, ...files });
  return synth((stack) => {
    const store = storeIn(stack, folder, { allowEmpty: true });
    const routes = { "GET /d/{id}": doc("Read") };
    new Authorizer(stack, "a", {
      store,
      tokens: OIDC,
      principal: { type: "User" },
      routes,
      ...props,
      ...declare(store, stack),
    });
  });
}
const warningsOf = (...args) => build(...args).warnings;
const principal = (more) => ({ principal: { type: "User", ...more } });

describe.each([
  [
    "principal has banned && principal.banned",
    "principal.banned",
    {},
    /principal.attributes/,
    principal({ attributes: { banned: "b" } }),
  ],
  [
    "principal has profile.flagged",
    "principal.profile",
    HANDLER,
    /principal.lookup/,
    principal({ lookup: true }),
  ],
  [
    'principal.hasTag("x")',
    "the tags of principal",
    HANDLER,
    /principal.lookup/,
    principal({ lookup: true }),
  ],
  [
    'principal in App::Group::"x"',
    "principal in Group",
    {},
    /principal.groups/,
    principal({ groups: { type: "Group" } }),
  ],
  [
    'principal in App::Team::"x"',
    "principal in Team",
    principal({ groups: { type: "Group" } }),
    /no Team parents/,
    { ...HANDLER, ...principal({ lookup: true }) },
  ],
  [
    'principal in App::Team::"x"',
    "principal in Team",
    principal({ groups: { type: "Team" } }),
    /entityTable/,
    HANDLER,
  ],
  ["resource has locked", "resource.locked", {}, /entityTable/, HANDLER],
  [
    'resource in App::Folder::"vault"',
    "resource in Folder",
    { ...HANDLER, routes: { "GET /d/{id}": doc("Read", { lookup: false }) } },
    /resource.lookup/,
    { routes: { "GET /d/{id}": doc("Read") } },
  ],
  [
    "context has ip",
    "context.ip",
    {},
    /context.ip/,
    { routes: { "GET /d/{id}": { ...doc("Read"), context: { ip: { request: "sourceIp" } } } } },
  ],
  ['App::Org::"main" has frozen', 'App::Org::"main".frozen', {}, /entityTable/, HANDLER],
])("a forbid when %s", (condition, missing, lacking, cure, feeding) => {
  test("draws a warning with the policy, the route, the data and the prop", () => {
    const [warning, ...rest] = warningsOf(forbid(condition), lacking);
    expect(warning).toContain(`rule: on GET /d/{id}, the authorizer has no source for ${missing},`);
    expect(warning.split("hint:")[1]).toMatch(cure);
    expect(rest).toEqual([]);
  });

  test("draws none once it is fed, or accepted as the warning says", () => {
    expect(warningsOf(forbid(condition), { ...lacking, ...feeding })).toEqual([]);
    const [warning] = warningsOf(forbid(condition), lacking);
    const acceptGaps = [JSON.parse(warning.split("acceptGaps: ")[1])];
    expect(warningsOf(forbid(condition), { ...lacking, acceptGaps })).toEqual([]);
  });
});

const HAS = "principal has banned";
test.each([
  [`permit (principal, action, resource) when { ${HAS} };`, false],
  [`permit (principal, action, resource) unless { ${HAS} };`, true],
  [`permit (principal, action, resource) when { !(${HAS}) };`, true],
  [`permit (principal, action, resource) unless { !(${HAS}) };`, false],
  [`permit (principal, action, resource) when { if ${HAS} then true else context has ip };`, true],
  [`permit (principal, action, resource) when { (${HAS}) == (1 < 2) };`, true],
  [`permit (principal, action, resource) when { [${HAS}].contains(false) };`, true],
  ['permit (principal in App::Group::"x", action, resource);', false],
  [`forbid (principal, action, resource) unless { ${HAS} };`, false],
  [forbid(`!(${HAS})`), false],
  [forbid(`{ who: principal }.who has banned`), true],
  [forbid(`action == App::Action::"Edit" && ${HAS}`), false],
  [forbid(`[App::Action::"Edit"].contains(action) && ${HAS}`), false],
  [forbid(`resource is App::Site && ${HAS}`), false],
  [`forbid (principal, action in App::Action::"writes", resource) when { ${HAS} };`, false],
  [`forbid (principal, action, resource is App::Site) when { ${HAS} };`, false],
  ['forbid (principal == App::User::"x", action, resource);', false],
  ['forbid (principal in App::User::"x", action, resource);', false],
  ["forbid (principal == ?principal, action, resource);", false],
  ["forbid (principal, action, resource in ?resource);", true],
])("%s is a restriction on a route that reads: %s", (policy, isRestriction) => {
  expect(warningsOf(policy)).toHaveLength(Number(isRestriction));
});

test("an action group covers the routes of its members, and accepting one route leaves the others", () => {
  const routes = { "GET /d/{id}": doc("Read"), "PUT /d/{id}": doc("Edit"), "POST /d/{id}": doc("Edit") };
  const policy = `forbid (principal, action in App::Action::"writes", resource) when { ${HAS} };`;
  expect(warningsOf(policy, { routes })).toEqual([expect.stringContaining("on PUT /d/{id}, POST /d/{id},")]);
  const acceptGaps = [{ policy: "rule", missing: "principal.banned", routes: ["PUT /d/{id}"] }];
  expect(warningsOf(policy, { routes, acceptGaps })).toEqual([expect.stringContaining("on POST /d/{id},")]);
});

test("inline policies, templates and their links count, and so do policies that others deploy", () => {
  const inline = (store) => {
    store.addPolicy("inline", { statement: forbid(HAS) });
    store
      .addTemplate("ban", { statement: "forbid (principal in ?principal, action, resource);" })
      .link("interns", {
        principal: 'App::Group::"interns"',
      });
  };
  expect(warningsOf("", {}, inline).sort()).toEqual([
    expect.stringContaining("ban (and its links, such as interns): on GET"),
    expect.stringContaining("inline: on GET"),
  ]);
  const otherPolicies = project({ "theirs.cedar": forbid(`${HAS} || App::Org::"main" has frozen`) });
  const synthesized = build("", { ...HANDLER, otherPolicies });
  expect(synthesized.warnings).toEqual([expect.stringContaining("theirs: on GET")]);
  expect(handlerConfigOf(synthesized).namedEntities).toEqual([{ type: "App::Org", id: "main" }]);
});

test("an entry of acceptGaps that matches no gap draws a warning, and a malformed entry fails synth", () => {
  expect(warningsOf("", { acceptGaps: [{ policy: "gone", missing: "x" }] })).toEqual([
    expect.stringMatching(/is no gap/),
  ]);
  expect(() => build("", { acceptGaps: ["rule"] })).toThrow(/acceptGaps.0: expected a map/);
  expect(() => build("", { strictEntities: "yes" })).toThrow(/strictEntities: expected true or false/);
});

describe("an id that can never match", () => {
  const groups = principal({ groups: { type: "Group" } });
  const onGroup = (id) => `forbid (principal in App::Group::"${id}", action, resource);`;
  const withPool = (prefixOf) =>
    warningsOf("", groups, (store, stack) => {
      const pool = new CognitoUserPool(stack, "pool", { name: "p" });
      const tokens = () => ({ userPoolArn: pool.arn, clientIds: ["c"] });
      new IdentitySource(stack, "source", {
        store,
        tokens: tokens(),
        principalType: "User",
        groups: { type: "Group" },
      });
      store.addPolicy("suspended", { statement: onGroup(`${pool.id}|suspended`) });
      return { tokens: { ...tokens(), entityIdPrefix: prefixOf(pool) } };
    });

  test("the console's form draws a warning, until the authorizer has the pool's id as its prefix", () => {
    expect(withPool(() => undefined)).toEqual([
      expect.stringMatching(/suspended: .*\|suspended" never matches[\s\S]*entityIdPrefix to the pool's id/),
    ]);
    expect(withPool((pool) => pool.id)).toEqual([]);
  });

  test.each([
    [undefined, "eu-west-1_AbC123|suspended", true],
    [undefined, "auth0|suspended", false],
    ["corp", "suspended", true],
    ["corp", "partner|suspended", true],
    ["corp", "corp|suspended", false],
  ])("with the prefix %s, the group %s draws a warning: %s", (entityIdPrefix, id, isOne) => {
    const warnings = warningsOf(onGroup(id), { ...groups, tokens: { ...OIDC, entityIdPrefix } });
    expect(warnings).toEqual(isOne ? [expect.stringContaining("never matches")] : []);
  });

  test.each(["${Pool}|suspended", "<userPoolId>|suspended", "{{ pool }}|suspended"])(
    "%s in a file draws a warning",
    (id) => {
      expect(warningsOf(onGroup(id), groups)).toEqual([
        expect.stringMatching(/rule.cedar:1:\d+: warning: rule: nothing fills/),
      ]);
      const links = {
        "policies/links.json": { l: { template: "rule", principal: { type: "App::Group", id } } },
      };
      expect(
        warningsOf("permit (principal in ?principal, action, resource);", groups, undefined, links),
      ).toEqual([expect.stringContaining("l: nothing fills")]);
    },
  );

  test("a placeholder draws no warning in a description, or once it is escaped", () => {
    expect(warningsOf(`@description("\${x}") ${onGroup("\\u{24}{Pool}")}`, groups)).toEqual([]);
  });
});

describe.each([
  ["a list", (v) => JSON.stringify(v.listValue).replaceAll('"', "")],
  ["an element of a list", (v) => v.listValue[0]],
  ["a list of numbers", (v) => String(Token.asNumberList(v.value))],
  ["a map", (v) => JSON.stringify(Token.asStringMap(v.value)).replaceAll('"', "")],
  ["a value of a map", (v) => Object.values(Token.asStringMap(v.value))[0]],
  ["an object", (v) => JSON.stringify(v.value).replaceAll('"', "")],
  ["a string in lower case", (v) => v.stringValue.toLowerCase()],
  ["an encoded string", (v) => encodeURIComponent(v.stringValue)],
])("a Terraform value that is %s stops synth", (_, spell) => {
  const using = (use) => () =>
    build("", {}, (store, stack) => use(store, spell(new TerraformVariable(stack, "v", {}))) && {});

  test("when it is in a policy", () => {
    const add = (store, id) => store.addPolicy("p", { statement: forbid(`principal == App::User::"${id}"`) });
    expect(using(add)).toThrow(/p: this holds a Terraform list or map/);
  });

  test("when it is in a link", () => {
    const statement = "forbid (principal == ?principal, action, resource);";
    const add = (store, id) =>
      store.addTemplate("t", { statement }).link("l", { principal: { type: "User", id } });
    expect(using(add)).toThrow(/l: this holds a Terraform list or map/);
  });

  test("when it is in the store's description", () => {
    const store = (stack) =>
      storeIn(stack, MODEL, { description: spell(new TerraformVariable(stack, "v", {})) });
    expect(() => synth(store)).toThrow(/this holds a Terraform list or map/);
  });
});

test("one element of a list is filled in, and so is a whole map of tags", () => {
  const { config } = synth((stack) => {
    const { listValue, value } = new TerraformVariable(stack, "v", {});
    const statement = `forbid (principal == App::User::"${Fn.element(listValue, 0)}", action, resource);`;
    storeIn(stack, MODEL, { tags: Token.asStringMap(value) }).addPolicy("p", { statement });
  });
  expect(JSON.stringify(config.locals)).toContain("element(var.v, 0)");
  expect(only(config, "aws_verifiedpermissions_policy_store").tags).toBe("${var.v}");
  expect(JSON.stringify(config)).not.toContain("TfToken");
});

describe("a stage that does not deploy by itself", () => {
  const protecting = (change, kind = httpApi, attach = "attachHttpApi") =>
    synth((stack) => {
      const store = storeIn(stack, project({ "schema/s.cedarschema": SCHEMA }), { policies: undefined });
      const routes = { "GET /d/{id}": doc("Read") };
      const authorizer = new Authorizer(stack, "a", {
        store,
        tokens: OIDC,
        ...principal({}),
        ...HANDLER,
        routes,
      });
      const { api, routes: declared } = kind(stack, "api", Object.keys(routes));
      authorizer[attach](change(api.node.scope.node.findChild("stage"), api) ?? api).protect(...declared);
    });

  test("has its deployment made anew whenever a route's protection changes", () => {
    const { config, warnings } = protecting((stage, api) => {
      stage.autoDeploy = false;
      stage.deploymentId = new Apigatewayv2Deployment(api, "deployment", { apiId: api.id }).id;
    });
    const { triggers, lifecycle } = only(config, "aws_apigatewayv2_deployment");
    expect(Object.values(triggers)).toEqual([
      expect.stringMatching(/route\.\w+\.authorization_type.*authorizer_id/),
    ]);
    expect([lifecycle, warnings]).toEqual([{ create_before_destroy: true }, []]);
  });

  test.each([
    ["HTTP", (stage) => void stage.resetAutoDeploy(), httpApi, "attachHttpApi"],
    ["REST", (stage) => void stage.addOverride("deployment_id", "abc123"), restApi, "attachRestApi"],
  ])("draws a warning on an %s API if its deployment is not in the app", (_, ...args) => {
    expect(protecting(...args).warnings).toEqual([
      expect.stringMatching(/api\/stage.*nothing redeploys this stage/),
    ]);
  });

  test("draws a warning where the API is only looked up", () => {
    const { warnings } = synth((stack) => {
      const routes = { "GET /d/{id}": doc("Read") };
      const store = storeIn(stack, project({ "schema/s.cedarschema": SCHEMA }), { policies: undefined });
      new Authorizer(stack, "a", { store, tokens: OIDC, ...principal({}), ...HANDLER, routes }).attachHttpApi(
        new DataAwsApigatewayv2Api(stack, "api", { apiId: "abc" }),
      );
    });
    expect(warnings).toEqual([expect.stringMatching(/no stage of this API is in the app/)]);
  });
});
