/** A new project outside the checkout, by the commands of one page of the manual. It needs the npm registry. */
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { run } from "../support/avp";
import { project, ROOT, writeFiles } from "../support/files";
import { describeWithTerraform } from "../support/terraform";

jest.setTimeout(600_000);

const page = readFileSync(join(ROOT, "docs/getting-started.md"), "utf8");
const fences = (language) =>
  [...page.matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, "gs"))].map(([, code]) => code);
/** What `npm run` and jest add would make the new project's npm act for this one. */
const OUTSIDE = Object.fromEntries(
  Object.keys(process.env).flatMap((name) =>
    /^npm_(package|lifecycle|config_(local_)?prefix)|^(NODE_ENV|JEST)/.test(name) ? [[name, undefined]] : [],
  ),
);

describeWithTerraform("from an empty folder", () => {
  const folder = project();
  const sh = (script, env = {}) =>
    run("sh", ["-ec", script], folder, { ...OUTSIDE, no_proxy: "127.0.0.1", ...env });

  test("the page's commands give a deployed API that answers 200 and 403", async () => {
    const packed = project();
    expect(await run("npm", ["pack", "--pack-destination", packed])).toMatchObject({ status: 0 });
    const PACKAGE = join(packed, readdirSync(packed)[0]);
    const { status, stdout, stderr } = await sh(fences("sh").join(""), {
      PACKAGE,
      npm_config_audit: "false",
      npm_config_prefer_offline: "true",
    });
    expect([status, stderr]).toEqual([0, expect.not.stringContaining("warning:")]);
    expect(stdout.split("\n")).toEqual(expect.arrayContaining(fences("text")[0].trim().split("\n")));
  });

  test("the testing entry point runs the tables and an invariant in vitest, and starts the sandbox", async () => {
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
    expect(
      await sh("npm install --no-audit vitest@3 && NO_COLOR=1 npx vitest run --testTimeout 120000"),
    ).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/Tests +9 passed/),
    });
  });
});
