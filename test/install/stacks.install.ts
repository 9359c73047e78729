/**
 * One project's life: it starts from the manual on CDKTF, takes the alias, and moves to the cdktn entry point.
 * The tests run in order in one folder, because each provider's bindings take 450 MB to install.
 */
import { existsSync } from "node:fs";
import { join } from "node:path";
import { type Sandbox, startSandbox } from "../../sandbox";
import { project, ROOT, writeFiles } from "../support/files";
import { describeWithTerraform, Terraform } from "../support/terraform";
import { codeBlocks, expectTypedExports, modulesLoadedBy, read, sh } from "./user-shell";

const folder = project();
/** A second app in the same project, with the model of a plain `avp init`. */
const app = join(folder, "app");
const APP = read(__dirname, "app/main.ts");
const STACK = "cdktf.out/stacks/mine";

/** The options are those of the template that `cdktf init` writes, which reads no `exports` in package.json. */
const COMPILE =
  '"$TOOLS/tsc" --strict --skipLibCheck --target es2020 --module commonjs --types node --typeRoots "$TOOLS/../@types" main.ts';

async function expectDeployAndTable() {
  const script = `terraform -chdir=${STACK} init && terraform -chdir=${STACK} apply -auto-approve &&
    npx avp smoke --stack mine && npx avp drift`;
  const { stdout } = await sh(app, `npx avp sandbox -- sh -c '${script}'`);
  expect(stdout).toMatch(/aws_lambda_function.*\n16 passed, 0 failed\n.*No drift/s);
}

describeWithTerraform("a project that starts in an empty folder", () => {
  let sandbox: Sandbox;
  let deployed: Terraform;
  beforeAll(async () => {
    sandbox = await startSandbox();
    deployed = new Terraform(sandbox, join(app, STACK));
  });
  afterAll(() => sandbox.stop());

  describe("on CDKTF", () => {
    test("the getting-started page gives a deployed API that answers 200 and 403", async () => {
      const { stdout, stderr } = await sh(folder, codeBlocks("getting-started.md", "sh").join(""));
      expect(stderr).not.toContain("warning:");
      const [shown] = codeBlocks("getting-started.md", "text");
      expect(stdout.split("\n")).toEqual(expect.arrayContaining(shown.trim().split("\n")));
    });

    test("/testing runs the tables and an invariant in vitest, and starts the sandbox", async () => {
      writeFiles(folder, {
        "test/invariants/only-admins.cedar":
          'forbid (principal, action, resource) unless { principal in App::Group::"admins" };',
        "policies.test.mjs": `import { expect, test } from "vitest";
        import { AuthorizationClient } from "cdktf-verified-permissions/client";
        import { decisionTests, invariantTests, localStore, startSandbox } from "cdktf-verified-permissions/testing";
        for (const { name, run } of [...decisionTests(), ...invariantTests()]) test(name, run);
        test("localStore", async () => {
          const question = { principal: { type: "User", id: "a", parents: [{ type: "Group", id: "admins" }] }, action: "readNote", resource: { type: "Note", id: "1" } };
          expect(await new AuthorizationClient((await localStore()).clientOptions).isAllowed(question)).toBe(true);
        });
        test("startSandbox", async () => {
          const sandbox = await startSandbox();
          try {
            expect((await sandbox.run("npx", ["cdktf", "deploy", "--auto-approve", "--outputs-file", "o.json"])).status).toBe(0);
            const headers = { authorization: sandbox.token({ iss: "https://login.example.com", aud: "api", sub: "a", groups: ["admins"] }) };
            expect((await fetch((await import("./o.json")).api.api_url + "/notes/1", { headers })).status).toBe(200);
          } finally {
            await sandbox.stop();
          }
        });`,
      });
      const { stdout } = await sh(folder, "npm install vitest@3 && npx vitest run --testTimeout 120000");
      expect(stdout).toMatch(/Tests +9 passed/);
    });

    test("the constructs load from both kinds of module, with types", () =>
      expectTypedExports(folder, { "": "PolicyStore" }));

    test("the constructs load neither the AWS SDK nor the command", async () => {
      const unwanted = /@aws-sdk|@smithy|@grpc|dynalite|commander|dist\/scripts/;
      expect(await modulesLoadedBy(folder, "")).not.toContainEqual(expect.stringMatching(unwanted));
    });

    test("a stack written by hand type-checks and deploys", async () => {
      writeFiles(app, { "main.ts": APP, "cdktf.json": { language: "typescript", app: "node main.js" } });
      await sh(app, `npx avp init && ${COMPILE} && node main.js`);
      expect(await deployed.apply()).toContain("aws_lambda_function");
    });
  });

  describe("with cdktf as an alias of cdktn", () => {
    test("the stack type-checks, deploys and passes its table", async () => {
      writeFiles(folder, { "package.json": read(ROOT, "examples/cdktn.package.json") });
      writeFiles(app, { "main.ts": APP.replace('from "cdktf";', 'from "cdktn";') });
      await sh(folder, 'npm install "$PACKAGE"');
      expect(JSON.parse(read(folder, "node_modules/cdktf/package.json")).name).toBe("cdktn");
      await sh(app, `${COMPILE} && node main.js`);
      await expectDeployAndTable();
    });
  });

  describe("after the manual's move to /cdktn", () => {
    beforeAll(async () => {
      const [install, rename] = codeBlocks("install.md", "sh", "Moving from cdktf");
      writeFiles(app, { "main.ts": APP });
      await sh(folder, `npm pkg delete overrides\n${install}`);
      await sh(app, rename);
    });

    test("the stack type-checks and synthesizes with no cdktf installed", async () => {
      for (const name of ["cdktf", "@cdktf/provider-aws"])
        expect(existsSync(join(folder, "node_modules", name))).toBe(false);
      await sh(app, `rm -r ${STACK} && ${COMPILE} && node main.js`);
      expect(JSON.parse(read(app, STACK, "cdk.tf.json"))["//"].metadata.version).toMatch(/^0\.24\./);
    });

    test("a plan against what CDKTF deployed changes nothing", async () => {
      await sandbox.run("terraform", ["init", "-upgrade"], { cwd: deployed.folder });
      expect(await deployed.plan()).toEqual([]);
    });

    test("the stack deploys afresh and passes its table", expectDeployAndTable);

    test("avp and /testing read the stack's inline policy", async () => {
      const code = `require("cdktf-verified-permissions/testing").localStore({ stack: "mine" })
        .then((store) => console.log(typeof store.policyId("no-guests")))`;
      expect((await sh(app, `node -e '${code}'`)).stdout).toBe("string\n");
      const { stdout } = await sh(app, "npx avp test --stack mine --coverage");
      expect(stdout).toMatch(/16 passed, 0 failed/);
      expect(stdout).toContain("no-guests");
    });

    test("/cdktn loads from both kinds of module, with types", () =>
      expectTypedExports(folder, { "/cdktn": "PolicyStore" }));

    test("the entry point for cdktf tells a cdktn app which one to import", async () => {
      await expect(modulesLoadedBy(folder, "")).rejects.toThrow(
        "import cdktf-verified-permissions/cdktn instead",
      );
    });
  });
});
