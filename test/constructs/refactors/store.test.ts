import { join } from "node:path";
import { IamRole } from "@cdktf/provider-aws/lib/iam-role";
import { Construct } from "constructs";
import { IdentitySource, PolicyStore, PolicyTemplate } from "../../../constructs";
import { avp } from "../../support/avp";
import { project } from "../../support/files";
import { useSandbox } from "../../support/live";
import { IS_PINNED_PROVIDER } from "../../support/provider";
import { newStack, synth } from "../../support/stack";
import { describeWithTerraform, Terraform } from "../../support/terraform";
import { LAMBDA_TRUST, MODEL, OIDC } from "../authorizer/fixtures";
import { linkAtRunTime } from "../runtime-link";

const SHARE = "permit (principal == ?principal, action, resource == ?resource);";
const PATHS = { schema: join(MODEL, "schema"), policies: join(MODEL, "policies") };

function declare(stack, { wrapper, template = "share", annotation = "", ...props }) {
  const scope = wrapper ? new Construct(stack, wrapper) : stack;
  const store = new PolicyStore(scope, "authz", { ...PATHS, deletionProtection: true, ...props });
  if (template) {
    store
      .addTemplate(template, { statement: annotation + SHARE })
      .link("ann-memo", { principal: 'User::"ann"', resource: 'Doc::"memo"' });
  }
  store.grantRead(new IamRole(stack, "reader", { assumeRolePolicy: LAMBDA_TRUST }));
  new IdentitySource(scope, "identity-source", {
    store,
    tokens: { ...OIDC, entityIdPrefix: "corp" },
    principalType: "User",
    movedFrom: props.movedFrom?.replace("authz", "identity-source"),
  });
}

describeWithTerraform("a protected store with a link that an application made", () => {
  const sandbox = useSandbox();
  const outdir = project();
  let [terraform, store, ids] = [];
  const version = (options) => synth((stack) => options && declare(stack, options), outdir).folder;
  const idsNow = () => [store.identitySource.id, ...store.templates.keys(), ...store.policies.keys()];
  const drift = () =>
    avp(["drift", "--stack", terraform.folder, "--format", "json"], process.cwd(), sandbox().env);

  async function expectStop(options, cure) {
    version(options);
    sandbox().service.calls.length = 0;
    const { status, stderr } = await terraform.run(["apply", "-auto-approve"]);
    expect(stderr.replace(/\s+/g, " ")).toMatch(cure);
    const writes = sandbox().service.calls.filter(({ operation }) => !/^(Get|List)/.test(operation));
    expect([status, writes]).toEqual([1, []]);
  }

  async function expectMove(options) {
    version(options);
    const actions = (await terraform.plan()).flatMap(({ change }) => change.actions);
    expect(actions.filter((action) => action !== "update")).toEqual([]);
    await terraform.applyLastPlan();
    expect(idsNow()).toEqual(ids);
  }

  beforeAll(async () => {
    terraform = new Terraform(sandbox(), version({}));
    await terraform.apply();
    [store] = sandbox().service.stores;
    await linkAtRunTime(sandbox(), store);
    ids = idsNow();
  });

  test("got its identity source after its policies", () => {
    const writes = sandbox().service.calls.filter(({ operation }) => /^(Create|Put)/.test(operation));
    expect(writes.at(-2).operation).toBe("CreateIdentitySource");
  });

  test.each([
    ["wrapping it", { wrapper: "core" }, /set movedFrom to its former path/],
    ["a wrong movedFrom", { wrapper: "core", movedFrom: "test/other/authz" }, /set movedFrom/],
    ["lifting protection as it moves", { wrapper: "core", deletionProtection: false }, /set movedFrom/],
    ["deleting it from the app", undefined, /put it back and deploy with deletionProtection off/],
    ["renaming its template", { template: "docs/share" }, /template share is protected.*@movedFrom/],
    ["removing its last template", { template: null }, /list it in retiredTemplates/],
    [
      "a new scope under @movedFrom",
      {
        template: "b",
        annotation: '@movedFrom("share") forbid (principal == ?principal, action, resource == ?resource); //',
      },
      /has a new effect/,
    ],
  ])("%s stops the plan", (_, options, cure) => expectStop(options, cure));

  test("a destroy that targets its template stops the plan", async () => {
    const { resource } = synth((stack) => declare(stack, {}), outdir).config;
    const address = `aws_verifiedpermissions_policy_template.${Object.keys(resource.aws_verifiedpermissions_policy_template)}["share"]`;
    const { status, stderr } = await terraform.run(["plan", "-destroy", `-target=${address}`]);
    expect([status, stderr.replace(/\s+/g, " ")]).toEqual([
      1,
      expect.stringMatching(/template share is protected/),
    ]);
  });

  test("drift counts the links that a rename puts at risk, until @movedFrom keeps them", async () => {
    version({ template: "docs/share" });
    const { status, json } = await drift();
    expect([status, json.linksAtRisk]).toEqual([1, { share: 1 }]);
    version({ template: "docs/share", annotation: '@movedFrom("share")' });
    expect((await drift()).status).toBe(0);
  });

  const MOVED = { wrapper: "core", template: "docs/share" };

  test("moves, along with its template, grant and identity source, and then needs no movedFrom", async () => {
    await expectMove({ ...MOVED, movedFrom: "test/authz", annotation: '@movedFrom("share")' });
    version({ ...MOVED, annotation: '@movedFrom("share")' });
    expect(await terraform.plan()).toEqual([]);
    await expectStop({ wrapper: "core" }, /template docs\/share is protected/);
  });

  test("a client id that the console adds is drift, and the repair that it gives works", async () => {
    version(MOVED);
    const { configuration } = structuredClone(store.identitySource);
    configuration.openIdConnectConfiguration.tokenSelection.identityTokenOnly.clientIds.push("stray");
    const input = {
      policyStoreId: store.id,
      identitySourceId: ids[0],
      updateConfiguration: JSON.parse(JSON.stringify(configuration)),
    };
    await sandbox().service.call("UpdateIdentitySource", input, store.owner);
    if (IS_PINNED_PROVIDER) await expect(terraform.apply()).rejects.toThrow(/UpdateConfiguration/);
    const { changed } = (await drift()).json;
    expect(changed).toMatchObject([{ kind: "identity source", live: "clientIds: stray" }]);
    await terraform.apply(/-replace=\S+/.exec(changed[0].note)[0]);
    expect((await drift()).status).toBe(0);
  });

  test("loses a template that is retired, and can be deleted once protection is off", async () => {
    version({ wrapper: "core", template: null, retiredTemplates: ["docs/share"] });
    await terraform.apply();
    expect([store.templates.size, store.policies.size]).toEqual([0, 5]);
    version({ template: null, movedFrom: "test/core/authz", deletionProtection: false });
    await terraform.apply();
    version(undefined);
    await terraform.apply();
    expect(sandbox().service.stores).toEqual([]);
  });
});

describe("at synth", () => {
  test.each([
    [{ movedFrom: "authz" }, /movedFrom: expected a path that starts with "test\/"/],
    [{ movedFrom: "test/authz" }, /that is its present path/],
    [{ retiredTemplates: "share" }, /must be a list of names/],
    [{ annotation: '@movedFrom("share")' }, /needs the name that the template had before/],
    [{ annotation: '@movedFrom("old")', retiredTemplates: ["old"] }, /which is in retiredTemplates/],
  ])("%j is refused", (options, message) => {
    expect(() => synth((stack) => declare(stack, options))).toThrow(message);
  });

  test("nothing can move from a place that is taken", () => {
    const stores = (stack) =>
      ["a", "b"].map(
        (id) => new PolicyStore(stack, id, { ...PATHS, movedFrom: id === "b" ? "test/a" : undefined }),
      );
    expect(() => synth(stores)).toThrow(/"test\/a" is still in the app/);
    const templates = (stack) => {
      const store = new PolicyStore(stack, "authz", PATHS);
      for (const name of ["a", "b"]) store.addTemplate(name, { statement: `@movedFrom("old") ${SHARE}` });
    };
    expect(() => synth(templates)).toThrow(/b: it cannot take over "old"/);
  });

  test("a retired template that is still declared draws a warning", () => {
    const { warnings } = synth((stack) => declare(stack, { retiredTemplates: ["share"] }));
    expect(warnings).toContainEqual(expect.stringContaining("nothing protects its links"));
  });
});

describeWithTerraform("a template that another stack adds to a protected store", () => {
  const sandbox = useSandbox();

  test("stops that stack's plan when it leaves the app", async () => {
    const outdir = project();
    const version = (hasTemplate) =>
      synth((stack, app) => {
        const [store, team] = [
          new PolicyStore(stack, "authz", { ...PATHS, deletionProtection: true }),
          newStack(app, "team"),
        ];
        if (hasTemplate) new PolicyTemplate(team, "share", { store, statement: SHARE });
      }, outdir);
    await new Terraform(sandbox(), version(true).folder).apply();
    const team = new Terraform(sandbox(), join(outdir, "stacks/team"));
    await team.apply();
    version(false);
    await expect(team.plan()).rejects.toThrow(/The\s+template\s+share\s+is\s+protected/);
  });
});
