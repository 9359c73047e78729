/** The package with no peers, as an application installs it. A git URL gives the last commit, and not the work tree. */
import { mkdirSync, readdirSync, statSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import manifest from "../../package.json";
import { type Sandbox, startSandbox } from "../../sandbox";
import { seedStore } from "../../sandbox/service/seed-store";
import { reading, readModel } from "../../scripts/cli/inputs";
import { toFlags } from "../../testing/model-options";
import { project, ROOT, writeFiles } from "../support/files";
import { describeWithTerraform } from "../support/terraform";
import { codeBlocks, expectTypedExports, modulesLoadedBy, read, SLIM_IMAGE, sh } from "./user-shell";

const [fromTarball, fromGit] = [project({ "package.json": {} }), project({ "package.json": {} })];

test("publint finds nothing wrong with the tarball", async () => {
  expect((await sh(ROOT, '"$TOOLS/publint" run --strict "$PACKAGE"')).stdout).toMatch(/All good/);
});

// For a git URL, npm installs the lockfile's packages and builds, so this also shows that a clone needs no compiler.
describe.each([
  ["the tarball", fromTarball, {}],
  [
    "a git URL, on a newer Node with no compiler",
    fromGit,
    { ...SLIM_IMAGE, PACKAGE: `git+${pathToFileURL(ROOT)}` },
  ],
])("installed alone from %s", (_, folder, env) => {
  beforeAll(() => sh(folder, 'npm install "$PACKAGE" && npx avp init', env));

  test("the package and its dependencies take at most 110 MB", async () => {
    const kilobytes = Number.parseInt((await sh(folder, "du -sk node_modules")).stdout, 10);
    expect(kilobytes * 1024).toBeLessThanOrEqual(110e6);
  });

  test("the package holds the build and the manual, and neither the demo nor the tests", () => {
    const installed = join(folder, "node_modules", manifest.name);
    expect(readdirSync(installed).sort()).toEqual(
      [...manifest.files, "LICENSE", "README.md", "package.json"].sort(),
    );
    expect(read(installed, "dist/scripts/avp.js")).not.toContain("// scripts/demo/");
  });

  test("avp passes the starter's table, draws its report and proves an invariant", async () => {
    writeFiles(folder, {
      "test/invariants/locked.cedar": read(folder, "policies/no-edit-when-locked.cedar"),
    });
    expect((await sh(folder, "npx avp test", env)).stdout).toMatch(/\n16 passed, 0 failed\n$/);
    const report = await sh(folder, "npx avp report --out a.html --format json", env);
    expect(report.json).toMatchObject({ cells: 16, allowed: 6 });
    expect((await sh(folder, "npx avp prove", env)).stdout).toMatch(/^PROVED +locked/im);
  });

  test("/testing runs the starter's table, and gives /client a store to ask", async () => {
    const code = `import { AuthorizationClient } from "${manifest.name}/client";
      import { decisionTests, localStore } from "${manifest.name}/testing";
      for (const { run } of decisionTests()) await run();
      const authz = new AuthorizationClient((await localStore()).clientOptions);
      const carol = { type: "User", id: "carol" };
      const draft = { type: "Document", id: "draft", attrs: { owner: carol, locked: false } };
      console.log(decisionTests().length, await authz.isAllowed({ principal: carol, action: "Edit", resource: draft }));`;
    writeFiles(folder, { "ask.mjs": code });
    expect((await sh(folder, "node ask.mjs", env)).stdout).toBe("16 true\n");
  });

  test.each([
    ["", "npm install cdktf@0.21 @cdktf/provider-aws@21 constructs@10"],
    ["/cdktn", "npm install cdktn@0.24 @cdktn/provider-aws@25 constructs@10.7"],
  ])("the constructs at '%s' fail with the manual's command for their peers", async (entry, command) => {
    await expect(modulesLoadedBy(folder, entry)).rejects.toThrow(`Run:\n  ${command}\n`);
    expect(read(ROOT, "docs/install.md")).toContain(command);
  });

  test("a stack synthesizes once the peers are there", async () => {
    // Linking this checkout's peers saves an install of 450 MB. stacks.install.ts installs them.
    const peers = project();
    mkdirSync(join(peers, "@cdktf"));
    for (const name of ["cdktf", "@cdktf/provider-aws", "constructs"])
      symlinkSync(join(ROOT, "node_modules", name), join(peers, name));
    writeFiles(folder, { "main.ts": read(__dirname, "app/main.ts") });
    await sh(folder, '"$TOOLS/tsx" main.ts', { ...env, NODE_PATH: peers });
    const { resource } = JSON.parse(read(folder, "cdktf.out/stacks/mine/cdk.tf.json"));
    expect(Object.keys(resource)).toEqual(
      expect.arrayContaining(["aws_verifiedpermissions_policy", "aws_lambda_function"]),
    );
  });

  test("/client, /authorizer and /testing load from both kinds of module, with types", () =>
    expectTypedExports(folder, {
      "/client": "AuthorizationClient",
      "/authorizer": "createHandler",
      "/testing": "localStore",
    }));

  test.each(["/client", "/authorizer"])("importing %s does not load Cedar", async (entry) => {
    expect(await modulesLoadedBy(folder, entry)).not.toContainEqual(expect.stringContaining("@cedar-policy"));
  });
});

describe("a function that is bundled as the manual says", () => {
  const [bundleCommand, cedarCommands] = codeBlocks("install.md", "sh", "Bundling the client for Lambda");
  let sandbox: Sandbox;
  let POLICY_STORE_ID: string;

  beforeAll(async () => {
    const paths = { schema: join(fromTarball, "schema"), policies: join(fromTarball, "policies") };
    const model = reading((findings) => readModel(toFlags(paths), findings));
    sandbox = await startSandbox();
    POLICY_STORE_ID = (await seedStore(sandbox.service, model)).policyStoreId;
    writeFiles(fromTarball, { "handler.ts": read(__dirname, "app/handler.ts") });
    await sh(
      fromTarball,
      `npm install --save-dev esbuild\nnpx avp types --out client-schema.ts\n${bundleCommand}`,
    );
  });
  afterAll(() => sandbox.stop());

  /** Calls an export of a copy of the bundle, away from the project's node_modules. */
  async function call(name) {
    const cwd = project();
    await sh(cwd, 'cp -R "$BUILD/." .', { BUILD: join(fromTarball, "build") });
    const code = `require("./handler.js").${name}().then((value) => console.log(JSON.stringify(value)))`;
    const { stdout, stderr } = await sandbox.run("node", ["-e", code], { cwd, env: { POLICY_STORE_ID } });
    return stdout ? JSON.parse(stdout) : stderr;
  }

  test("the client's types compile with no other types, even where `exports` is not read", async () => {
    writeFiles(fromTarball, {
      "env.d.ts": "declare const process: { env: Record<string, string> };",
      "tsconfig.json": {
        compilerOptions: {
          strict: true,
          noEmit: true,
          module: "commonjs",
          target: "es2022",
          lib: ["es2022"],
          types: [],
        },
        files: ["handler.ts", "env.d.ts"],
      },
    });
    const { stdout } = await sh(fromTarball, '"$TOOLS/tsc" --listFiles');
    const fromPackages = stdout.split("\n").filter((path) => path.includes(`${fromTarball}/node_modules`));
    expect(fromPackages).toEqual([expect.stringContaining("dist/client/index.d.ts")]);
  });

  test("the bundle alone is under 1 MB and asks the store, but cannot filter", async () => {
    expect(statSync(join(fromTarball, "build/handler.js")).size).toBeLessThan(1e6);
    expect(await call("decide")).toEqual([true, false]);
    expect(await call("list")).toContain("@cedar-policy/cedar-wasm");
  });

  test("with Cedar beside it, the bundle filters and decides locally", async () => {
    await sh(fromTarball, cedarCommands);
    expect(await call("list")).toEqual([true, false]);
    expect(await call("decideLocally")).toEqual([true, "local"]);
  });
});

describeWithTerraform("on a newer Node", () => {
  test("the demo deploys and passes", async () => {
    if (process.env.CI) expect((await sh(ROOT, "node --version", SLIM_IMAGE)).stdout).toMatch(/^v24\./);
    expect((await sh(ROOT, "npm run demo", SLIM_IMAGE)).stdout).toMatch(/\n\d+ passed, 0 failed\n/);
  });
});
