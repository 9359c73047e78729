import { cpSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { buildSync } from "esbuild";
import { run } from "../../support/avp";
import { DEMO_TABLE, demoFiles, project, ROOT } from "../../support/files";
import { describeWithTerraform } from "../../support/terraform";

/** A user's project, with the package as it ships and no esbuild beside it. */
function installed(files = {}) {
  const folder = project({ ...demoFiles(), ...files });
  const home = join(folder, "node_modules/cdktf-verified-permissions");
  for (const name of ["dist", "package.json"])
    cpSync(join(ROOT, name), join(home, name), { recursive: true });
  for (const name of readdirSync(join(ROOT, "node_modules")).filter((each) => each !== "esbuild")) {
    symlinkSync(join(ROOT, "node_modules", name), join(folder, "node_modules", name));
  }
  return folder;
}

test("an app with only a store loads nothing that the authorizer needs", async () => {
  const script = `
    const { App, TerraformStack } = require("cdktf");
    const { AwsProvider } = require("@cdktf/provider-aws/lib/provider");
    const { PolicyStore } = require("cdktf-verified-permissions");
    const app = new App();
    const stack = new TerraformStack(app, "s");
    new AwsProvider(stack, "aws");
    new PolicyStore(stack, "store", { schema: "schema", policies: "policies" });
    app.synth();
    console.log(Object.keys(require.cache).join("\\n"));`;
  const { stdout } = await run(process.execPath, ["-e", script], installed());
  expect(stdout).toContain("verifiedpermissions-policy-store");
  expect(
    stdout.match(/fflate|@aws-sdk|aws-jwt|lib\/(lambda|api-?gateway|cloudwatch|\S+identity-source)/g),
  ).toBeNull();
});

describeWithTerraform("avp sandbox", () => {
  test("deploys the example from the installed package, signs a token, and smoke finds the routes", async () => {
    const folder = installed({
      "cdktf.json": { language: "typescript", app: "node app.js", projectId: "a", sendCrashReports: false },
      "table.csv": "principal,action,resource,expect\nbob,Read,Sales-Dashboard,DENY",
      "try.sh": `set -e
        node node_modules/cdktf-cli/bundle/bin/cdktf deploy --auto-approve --outputs-file out.json >&2
        url=$(node -p 'require("./out.json").documents.api_url')
        token=$(curl -s "$AWS_ENDPOINT_URL/token" -d '{"iss": "https://login.example.com", "aud": "documents",
          "sub": "bob", "department": "Finance", "clearance": 3, "roles": ["Admin"]}')
        echo "bob: $token" > tokens.yaml
        node "$AVP" smoke table.csv --entities ${DEMO_TABLE.replace(/[^/]*$/, "entities.json")} --api "$url" --tokens tokens.yaml`,
    });
    buildSync({
      entryPoints: [join(ROOT, "examples/authorizer.app.ts")],
      format: "cjs",
      outfile: join(folder, "app.js"),
    });
    const AVP = join(folder, "node_modules/cdktf-verified-permissions/dist/scripts/avp.js");
    const { status, stdout, stderr } = await run(
      process.execPath,
      [AVP, "sandbox", "--", "sh", "try.sh"],
      folder,
      { AVP },
    );
    // The example's table is empty, so the handler got as far as to look there.
    expect(stderr).toMatch(/"principal":"FinancialApp::User::\\"bob\\"".*"reason":"unknown-resource"/);
    expect([status, stdout]).toEqual([0, expect.stringMatching(/\n1 passed, 0 failed\n$/)]);
  });
});
