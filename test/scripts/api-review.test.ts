/** `check`, `diff` and `report` see the API's routes and tokens, and the example workflow stops what they find. */
import { chmodSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { parse, stringify } from "yaml";
import { Authorizer } from "../../constructs";
import { httpApi, MODEL, OIDC } from "../constructs/authorizer/fixtures";
import { AVP, avpInProcess as avp, run } from "../support/avp";
import { project, ROOT, writeFiles } from "../support/files";
import { storeIn, synth } from "../support/stack";

const FILES = {
  "schema/s.cedarschema": `namespace App {
    entity Group;
    entity User in [Group];
    entity Site;
    entity Doc { locked?: Bool };
    action writes;
    action Read, View appliesTo { principal: User, resource: Doc };
    action Edit in [writes] appliesTo { principal: User, resource: Doc, context: { mfa?: Bool } };
    action Browse appliesTo { principal: User, resource: Site };
  }`,
  "policies/p.cedar": `
    @id("readers") permit (principal in App::Group::"staff", action in [App::Action::"Read", App::Action::"View"], resource);
    @id("editors") permit (principal in App::Group::"staff", action, resource is App::Doc)
      when { action in App::Action::"writes" && principal in App::Group::"editors" && context has mfa && context.mfa };`,
  "test/decisions/t.yaml": `
    entities: [{ uid: 'App::User::"u"' }, { uid: 'App::Doc::"d"' }]
    cases: [{ principal: u, action: Read, resource: d, expect: DENY }]`,
};
const doc = (action, more = {}) => ({ action, resource: { type: "Doc", id: "{id}" }, ...more });
const [GET, PUT] = ["GET /docs/{id}", "PUT /docs/{id}"];
const ROUTES = { [GET]: doc("Read"), [PUT]: doc("Edit", { context: { mfa: { claim: "mfa" } } }) };
const REMAPPED = { ...ROUTES, [PUT]: doc("Read") };

const folderWith = (routes, files = {}) =>
  project({
    ...FILES,
    "routes.yaml": routes && stringify(routes, { aliasDuplicateObjects: false }),
    ...files,
  });
const diff = (before, after, ...flags) =>
  avp(["diff", "--base", folderWith(before), ...flags], folderWith(after));
const diffJson = (before, after) => diff(before, after, "--format", "json");

describe("diff of routes.yaml", () => {
  test("a remapped route is listed, and the proof shows who gains, in every format", async () => {
    const { json, status } = await diffJson(ROUTES, REMAPPED);
    expect(status).toBe(1);
    expect(json.api).toEqual([
      { route: PUT, field: "action", change: "changed", before: "Edit", after: "Read" },
      { route: PUT, field: "context.mfa", change: "removed", before: { claim: "mfa" }, after: null },
    ]);
    expect(json.proof).toMatchObject({
      verdict: "wider",
      gains: [{ route: PUT, action: 'App::Action::"Read"' }],
      losses: [],
    });
    for (const format of ["text", "markdown"]) {
      const { stdout } = await diff(ROUTES, REMAPPED, "--format", format);
      expect(stdout.split("\n")[0]).toMatch(/wider.*2 changes to the API/);
      expect(stdout).toMatch(
        /Gains: .*on PUT \/docs\/\{id\}, was DENY by default as Edit, now ALLOW by readers as Read/,
      );
    }
    const head = folderWith(REMAPPED);
    expect((await avp(["report", "--base", folderWith(ROUTES), "--out", "r.html"], head)).stdout).toContain(
      "2 changes to the API",
    );
    expect(readFileSync(join(head, "r.html"), "utf8")).toContain(
      "PUT /docs/{id}: action was Edit, and is now Read",
    );
  });

  test.each([
    ["the revert of a remap", REMAPPED, ROUTES, "narrower"],
    ["an action with the same policies", ROUTES, { ...ROUTES, [GET]: doc("View") }, "same"],
    ["a new route", { [GET]: ROUTES[GET] }, ROUTES, "wider"],
    ["a removed route", ROUTES, { [GET]: ROUTES[GET] }, "narrower"],
    [
      "a removed route whose path has ANY",
      { ...ROUTES, "ANY /docs/{id}": doc("Read") },
      { [GET]: ROUTES[GET], "ANY /docs/{id}": doc("Read") },
      "wider",
    ],
    [
      "another source of the resource's id",
      ROUTES,
      { ...ROUTES, [GET]: { action: "Read", resource: { type: "Doc", id: { query: "id" } } } },
      "undecided",
    ],
    [
      "a claim that becomes a query",
      ROUTES,
      { ...ROUTES, [PUT]: doc("Edit", { context: { mfa: { query: "mfa" } } }) },
      "undecided",
    ],
  ])("%s has status 1, and is never called the same access", async (_, before, after, verdict) => {
    const { json, status } = await diffJson(before, after);
    expect([status, json.proof.verdict]).toEqual([1, verdict]);
    if (verdict === "same")
      expect((await diff(before, after)).stdout).not.toMatch(/access is the same|0 gained/i);
  });

  test("another spelling of the same routes is no change", async () => {
    const respelled = {
      [PUT]: ROUTES[PUT],
      [GET]: { action: 'App::Action::"Read"', resource: { type: "App::Doc", id: "{id}", lookup: true } },
    };
    expect(await diff(ROUTES, respelled, "--strict")).toMatchObject({ status: 0 });
  });

  test.each([
    ["the base has none", undefined, ROUTES],
    ["the head has none", ROUTES, undefined],
    ["the base's are invalid", { [GET]: doc("Raed") }, ROUTES],
  ])(
    "where %s, diff says that the routes were not compared, and leaves the status alone",
    async (_, before, after) => {
      const { json, status } = await diffJson(before, after);
      expect([status, json.api]).toEqual([0, []]);
      expect(json.notes).toContainEqual(expect.stringMatching(/routes were not compared/));
    },
  );
});

test("a gain that only the proof shows is in the headline", async () => {
  const head = folderWith(ROUTES, {
    "policies/new.cedar":
      'permit (principal, action == App::Action::"Read", resource) when { resource has locked };',
  });
  expect((await avp(["diff", "--base", folderWith(ROUTES)], head)).stdout).toMatch(
    /^Access compared with .*: wider/,
  );
});

describe("diff of stacks", () => {
  const stackWith = ({ isPublic, ...props } = {}) => {
    const root = project(FILES);
    const { folder } = synth((stack) => {
      const principal = { type: "User", groups: { type: "Group" } };
      const authorizer = new Authorizer(stack, "a", {
        store: storeIn(stack, root),
        tokens: OIDC,
        principal,
        routes: ROUTES,
        handlerFile: join(MODEL, "handler.js"),
        ...props,
      });
      const {
        api,
        routes: [get, put],
      } = httpApi(stack, "api", [GET, PUT]);
      const attachment = authorizer.attachHttpApi(api);
      attachment.protect(put);
      attachment[isPublic ? "allowPublic" : "protect"](get);
    });
    return [folder, join(root, "test/decisions")];
  };
  const [base] = stackWith();
  const partner = { issuer: "https://partner.example.com", audiences: ["app"], entityIdPrefix: "q" };

  test.each([
    [{}, []],
    [
      { routes: REMAPPED },
      [
        [PUT, "action"],
        [PUT, "context.mfa"],
      ],
    ],
    [{ isPublic: true }, [[GET, "protection"]]],
    [{ tokens: { ...OIDC, audiences: ["app", "other"] } }, [[null, "tokens.audiences"]]],
    [{ tokens: [partner, OIDC] }, [[null, "tokens[0]"]]],
    [
      { principal: { type: "User", groups: { type: "Group", claim: "roles" } } },
      [[null, "principal.groups.claim"]],
    ],
    [
      { strictEntities: true, cacheSeconds: 60 },
      [
        [null, "cacheSeconds"],
        [null, "strictEntities"],
      ],
    ],
    [{ acceptGaps: [{ policy: "editors", missing: "context.mfa" }] }, [[null, "acceptGaps"]]],
  ])("an authorizer changed by %j gives the api entries %j", async (props, entries) => {
    const [head, tables] = stackWith(props);
    const { api, proof } = (await avp(["diff", tables, "--stack", head, "--base", base, "--format", "json"]))
      .json;
    expect(api.map(({ route, field }) => [route, field])).toEqual(entries);
    expect(proof.verdict === "same").toBe(entries.length === 0);
  });
});

describe("check", () => {
  const check = async (routes, files = {}, ...flags) => {
    const { status, json } = await avp(["check", "--format", "json", ...flags], folderWith(routes, files));
    return [status, ...json.diagnostics.map(({ file, message }) => `${file}: ${message}`)];
  };
  const forbid = (scope, condition = "true") => ({
    "policies/f.cedar": `forbid (${scope}, action, resource) when { ${condition} };`,
  });

  test("tells of an invalid route, in routes.yaml or in the file that is named", async () => {
    const invalid = { [PUT]: doc("Edti") };
    expect(await check(invalid)).toEqual([1, 'routes.yaml: the schema declares no action "Edti"']);
    expect(await check(ROUTES, { "api.json": invalid }, "--routes", "api.json")).toEqual([
      1,
      expect.stringMatching(/^api.json: .*Edti/),
    ]);
    expect((await check(ROUTES, {}, "--routes", "gone.yaml"))[0]).toBe(2);
    expect((await check(undefined, { "routes.yaml": "GET /d: { action: Read, resource: {" }))[0]).toBe(1);
  });

  test("tells of the gaps that no set-up of the authorizer could close, and of no others", async () => {
    const routes = {
      [PUT]: doc("Edit"),
      [GET]: { action: "Read", resource: { type: "Doc", id: "{id}", lookup: false } },
    };
    const files = forbid('principal in App::Group::"guests"', "resource has locked || context has mfa");
    expect(await check(routes, files)).toEqual([
      0,
      expect.stringMatching(/on PUT .*no source for context.mfa/),
      expect.stringMatching(/on GET .*no source for resource.locked/),
    ]);
  });

  test.each([
    ["app_home:\n  path: /\n  controller: Home\n", 0],
    ["- to: /a\n- to: [", 0],
    ["GET /users: users#index\n", 1],
  ])("another framework's routes.yaml, %j, draws %i warnings", async (text, amount) => {
    const [status, ...warnings] = await check(undefined, { "routes.yaml": text });
    expect([status, warnings.length]).toEqual([0, amount]);
  });

  test("tells of each placeholder before a bar", async () => {
    const ids = ["<pool>", "USER_POOL_ID", "__POOL__", "{pool}", "auth0"];
    const policies = ids.map(
      (id, n) => `@id("f${n}") forbid (principal in App::Group::"${id}|blocked", action, resource);`,
    );
    const [, ...warnings] = await check(undefined, { "policies/f.cedar": policies.join("\n") });
    expect(warnings).toEqual(ids.slice(0, 4).map((id) => expect.stringContaining(`nothing fills ${id},`)));
  });
});

describe("the example workflow", () => {
  const { steps } = parse(readFileSync(join(ROOT, "examples/github-actions.yml"), "utf8")).jobs.review;
  const app = `
    const { AwsProvider } = require("@cdktf/provider-aws/lib/provider");
    const { App, TerraformStack } = require("cdktf");
    const { Authorizer, PolicyStore } = require(${JSON.stringify(join(ROOT, "dist/constructs"))});
    const app = new App();
    const stack = new TerraformStack(app, "main");
    new AwsProvider(stack, "aws");
    const store = new PolicyStore(stack, "authz", { schema: "schema", policies: "policies" });
    new Authorizer(stack, "a", { store, tokens: ${JSON.stringify(OIDC)}, principal: { type: "User", groups: { type: "Group" } }, routes: "routes.yaml" });
    app.synth();`;
  // These stand for the installed packages. All that `cdktf synth` does here is to run the app.
  const bin = project({
    npm: "#!/bin/sh\n",
    npx: `#!/bin/sh\ntool=$1; shift\n[ $tool = avp ] && exec node "${AVP}" "$@"\nexec node main.js\n`,
  });
  for (const name of ["npm", "npx"]) chmodSync(join(bin, name), 0o755);

  /** Runs the job as GitHub would, and gives the commands that failed and all that they showed. */
  async function review(changes, label = "") {
    const folder = folderWith(ROUTES, {
      "main.js": app,
      ".gitignore": "cdktf.out\nnode_modules\nsummary.md\n",
      "test/invariants/i.cedar":
        '@id("staff-only") forbid (principal, action, resource) unless { principal in App::Group::"staff" };',
    });
    symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"));
    const commit =
      "git add . && git -c user.name=t -c user.email=t@example.com commit -qm change && git rev-parse HEAD";
    const base = (await run("sh", ["-c", `git init -q && ${commit}`], folder)).stdout.trim();
    writeFiles(folder, { ...changes, "summary.md": "" });
    await run("sh", ["-c", commit], folder);
    const values = {
      "${{ github.event.pull_request.base.sha }}": base,
      "${{ github.event.label.name }}": label,
    };
    const [failed, shown] = [[], []];
    for (const step of steps.filter((each) => each.run)) {
      if ((step.if === "${{ failure() }}") !== failed.length > 0) continue;
      const own = Object.fromEntries(
        Object.entries(step.env ?? {}).map(([name, value]) => [name, values[value]]),
      );
      const env = {
        ...own,
        PATH: `${bin}:${process.env.PATH}`,
        GITHUB_STEP_SUMMARY: "summary.md",
        GITHUB_WORKSPACE: folder,
      };
      const { status, stdout } = await run("bash", ["-e", "-c", step.run], folder, env);
      if (status !== 0) failed.push(/npx (?:avp )?(\w+ synth|\w+)(?![\s\S]*npx)/.exec(step.run)[1]);
      shown.push(stdout);
    }
    return { failed, shown: shown.join("") + readFileSync(join(folder, "summary.md"), "utf8") };
  }

  test.each([
    [
      "a harmless change",
      { "policies/p.cedar": `// Who reads and writes.\n${FILES["policies/p.cedar"]}` },
      [],
      /access is the same/,
    ],
    [
      "a broken invariant",
      { "policies/new.cedar": 'permit (principal in App::Group::"guests", action, resource);' },
      ["prove"],
      /^::error file=test\/invariants\/i.cedar,line=1,.*REFUTED +staff-only/m,
    ],
    [
      "a remapped route",
      { "routes.yaml": stringify(REMAPPED) },
      ["diff"],
      /## Access compared with .*: wider/,
    ],
    [
      "an invalid route",
      { "routes.yaml": stringify({ [PUT]: doc("Edti") }) },
      ["cdktf synth", "check"],
      /^::error file=routes.yaml,line=2,.*Edti/m,
    ],
  ])(
    "a pull request with %s fails at the right steps, and shows why",
    async (_, changes, failing, message) => {
      expect(await review(changes)).toEqual({ failed: failing, shown: expect.stringMatching(message) });
    },
  );

  test("a reviewer's label lets a change of access through", async () => {
    expect((await review({ "routes.yaml": stringify(REMAPPED) }, "access-approved")).failed).toEqual([]);
  });
});
