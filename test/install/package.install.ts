/** `npm run test:install`: uses the package from outside, as it is committed. It needs the npm registry. */
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import manifest from "../../package.json";
import { run } from "../support/avp";
import { project, ROOT, writeFiles } from "../support/files";
import { describeWithTerraform } from "../support/terraform";

jest.setTimeout(600_000);

const read = (...path) => readFileSync(join(...path), "utf8");
const tool = (name) => join(ROOT, "node_modules/.bin", name);
const APP = read(__dirname, "app/main.ts");
const ENTRIES = {
  "": "PolicyStore",
  "/client": "AuthorizationClient",
  "/authorizer": "createHandler",
  "/testing": "localStore",
};

async function succeed(command, args, cwd) {
  const { status, stdout, stderr } = await run(command, args, cwd);
  if (status !== 0) throw new Error(`${command} ${args.join(" ")} ended with ${status}\n${stdout}${stderr}`);
  return stdout;
}

const npm = (cwd, ...args) => succeed("npm", [...args, "--no-audit", "--no-fund"], cwd);
const avp = (cwd, ...args) => succeed(join(cwd, "node_modules/.bin/avp"), args, cwd);

/** A new project with the package, the starter model, and an app that has been compiled. */
async function install(source, packageJson, app) {
  const folder = project({
    "package.json": packageJson,
    "cdktf.json": { language: "typescript", app: "node main.js", projectId: "mine", sendCrashReports: false },
    "main.ts": app,
  });
  await npm(folder, "install", source, "@types/node@20");
  await avp(folder, "init");
  await succeed(tool("tsc"), ["--strict", "--skipLibCheck", "--module", "node16", "main.ts"], folder);
  return folder;
}

async function expectSynth(folder) {
  await succeed("node", ["main.js"], folder);
  const { resource } = JSON.parse(read(folder, "cdktf.out/stacks/mine/cdk.tf.json"));
  expect(Object.keys(resource)).toEqual(
    expect.arrayContaining(["aws_verifiedpermissions_policy", "aws_lambda_function"]),
  );
}

const PEERS = { private: true, dependencies: manifest.peerDependencies };
let clone: string;
let tarball: string;

beforeAll(async () => {
  clone = project();
  await succeed("git", ["clone", ROOT, "."], clone);
  await npm(clone, "ci");
  await npm(clone, "pack");
  tarball = join(clone, `${manifest.name}-${manifest.version}.tgz`);
});

test("publint finds nothing", async () => {
  expect(await succeed(tool("publint"), ["run", "--strict", tarball], clone)).toMatch(/All good/);
});

describe.each([
  ["npm pack", () => tarball],
  ["a git URL", () => `git+${pathToFileURL(clone)}`],
])("installed from %s", (_, source) => {
  let folder: string;
  beforeAll(async () => {
    folder = await install(source(), PEERS, APP);
  });

  test("it holds neither the demo nor the tests", () => {
    const installed = join(folder, "node_modules", manifest.name);
    const files = readdirSync(installed, { recursive: true }).filter(
      (path) => !path.startsWith("node_modules"),
    );
    expect(files).toContain("dist/scripts/avp.js");
    expect(files.filter((path) => /^(main|app|schema|policies|test|bench)\b|^dist.*demo/.test(path))).toEqual(
      [],
    );
  });

  test("it synthesizes a store and an authorizer", () => expectSynth(folder));

  test("avp test passes the starter's table, and avp report draws it", async () => {
    expect(await avp(folder, "test")).toMatch(/\n16 passed, 0 failed\n$/);
    expect(JSON.parse(await avp(folder, "report", "--out", "a.html", "--format", "json"))).toMatchObject({
      cells: 16,
      allowed: 6,
    });
  });

  test.each(Object.entries(ENTRIES))(
    "'%s' loads from both kinds of module, with types",
    async (entry, name) => {
      const code = `import { ${name} } from "${manifest.name}${entry}";
      // @ts-expect-error: it would pass if there were no types
      const wrong: number = ${name};
      console.log(typeof wrong);`;
      writeFiles(folder, { "use.cts": code, "use.mts": code });
      await succeed(tool("tsc"), ["--strict", "--module", "node16", "use.cts", "use.mts"], folder);
      for (const file of ["use.cjs", "use.mjs"])
        expect(await succeed("node", [file], folder)).toBe("function\n");
    },
  );

  test.each([
    ["", /@aws-sdk|@smithy|@grpc|dynalite|commander|dist\/scripts/],
    ["/client", /node_modules\/(cdktf|constructs|@cdktf|@cedar-policy)\//],
    ["/authorizer", /node_modules\/(cdktf|constructs|@cdktf|@cedar-policy)\//],
  ])("'%s' loads nothing like %s", async (entry, unwanted) => {
    const code = `require("${manifest.name}${entry}"); JSON.stringify(Object.keys(require.cache))`;
    const loaded = JSON.parse(await succeed("node", ["-p", code], folder));
    expect(loaded).toContainEqual(expect.stringContaining(manifest.name));
    expect(loaded.filter((path) => unwanted.test(path))).toEqual([]);
  });

  describeWithTerraform("in the sandbox", () => {
    test("the user's stack deploys, passes its table and has no drift", async () => {
      const script = '"$0" deploy --auto-approve && npx avp smoke && npx avp drift';
      const output = await avp(folder, "sandbox", "--", "sh", "-c", script, tool("cdktf"));
      expect(output).toMatch(/aws_lambda_function.*\n16 passed, 0 failed\n.*No drift/s);
    });
  });
});

describeWithTerraform("in a cdktn app, set up as the manual says", () => {
  test("it synthesizes, deploys and passes its table", async () => {
    const app = APP.replace('from "cdktf";', 'from "cdktn";');
    const folder = await install(tarball, read(ROOT, "examples/cdktn.package.json"), app);
    expect(JSON.parse(read(folder, "node_modules/cdktf/package.json")).name).toBe("cdktn");
    await expectSynth(folder);
    const terraform = "terraform -chdir=cdktf.out/stacks/mine";
    const script = `node main.js && ${terraform} init && ${terraform} apply -auto-approve && npx avp smoke`;
    expect(await avp(folder, "sandbox", "--", "sh", "-c", script)).toMatch(/\n16 passed, 0 failed\n$/);
  });
});
