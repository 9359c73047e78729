import { chmodSync, readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import fc from "fast-check";
import { SaxesParser } from "saxes";
import { printable } from "../../model/text";
import { formatUid } from "../../model/uid";
import { code } from "../../scripts/output/markup";
import { AWKWARD_IDS, awkwardFiles, SEED } from "../analysis/fixtures";
import { AVP, avpInProcess as avp, run } from "../support/avp";
import { DEMO_TABLE, demoFiles, project, ROOT } from "../support/files";
import { upload, useSandbox } from "../support/live";
import { load } from "../support/model";

const TABLE = "it's <a>\ttable.json";
const failing = (files = {}) =>
  project({
    ...awkwardFiles(),
    [TABLE]: {
      cases: AWKWARD_IDS.map((id) => ({
        name: id,
        principal: { type: "A::User", id },
        action: "read",
        resource: "d",
        expect: "DENY",
      })),
    },
    ...files,
  });

/** Every element, in order. It throws unless the text is well-formed. */
function elements(xml: string, name: string) {
  const found = [];
  const parser = new SaxesParser();
  parser.on("opentag", (tag) => tag.name === name && found.push({ ...tag.attributes }));
  parser.write(xml).close();
  return found;
}

test("JUnit XML keeps ids and messages as text, and --out leaves the terminal its own", async () => {
  const folder = failing();
  const { status, stdout } = await avp(
    ["test", TABLE, "--format", "junit", "--out", "out/junit.xml"],
    folder,
  );
  expect([status, stdout.split("\n").at(-2)]).toEqual([1, `0 passed, ${AWKWARD_IDS.length} failed`]);
  expect(stdout).not.toMatch(/[^\n\P{Cc}]|^\s*::/mu);
  const xml = readFileSync(join(folder, "out/junit.xml"), "utf8");
  const total = String(AWKWARD_IDS.length);
  expect(elements(xml, "testsuite")).toMatchObject([
    { name: printable(TABLE), tests: total, failures: total },
  ]);
  expect(elements(xml, "testcase").map(({ name }) => name)).toEqual(
    AWKWARD_IDS.map((id) => expect.stringContaining(printable(id).replace("\uffff", "\\u{ffff}").trim())),
  );
  expect(elements(xml, "failure")).toEqual(
    AWKWARD_IDS.map(() => ({ message: "expected DENY, got ALLOW by <p&>|`x`" })),
  );
});

test("a missed coverage gate is a failure in JUnit XML too", async () => {
  const { stdout } = await avp(["test", DEMO_TABLE, "--min-coverage", "100", "--format", "junit"]);
  expect(elements(stdout, "testsuites")).toMatchObject([{ tests: "37", failures: "1" }]);
  expect(elements(stdout, "failure")[0].message).toMatch(/below the minimum of 100%/);
});

test("in Markdown, whatever a user wrote is inside code", async () => {
  const { status, stdout } = await avp(["test", TABLE, "--format", "markdown"], failing());
  const [heading, ...rest] = stdout.split("\n");
  expect([status, heading]).toEqual([1, `## Decision tables: 0 passed, ${AWKWARD_IDS.length} failed`]);
  const outside = rest.map((line) => line.replace(/`[^`]+`|<code>[^<`]*<\/code>/g, "X"));
  expect(new Set(outside)).toEqual(
    new Set([
      "",
      "| Table | Passed | Failed |",
      "| --- | --- | --- |",
      `| X | 0 | **${AWKWARD_IDS.length}** |`,
      "### Failures",
      "- X (X) at X",
      "  - X",
    ]),
  );
});

test("any text as Markdown code reads the same, and cannot end its span or its cell", () => {
  fc.assert(
    fc.property(fc.oneof(fc.string(), fc.string({ unit: "binary" })), (text) => {
      const [, span, html] = /^`([^`|\n]+)`$|^<code>((?:&#\d+;|[a-zA-Z\d\P{ASCII}])*)<\/code>$/u.exec(
        code(text),
      );
      expect(span ?? html.replace(/&#(\d+);/g, (_, point) => String.fromCharCode(point))).toBe(
        printable(text),
      );
    }),
    { seed: SEED, numRuns: 300 },
  );
});

describe("the command that a failed cell prints", () => {
  const commandsOf = async (args, folder) =>
    (await avp(["test", ...args], folder, { npm_command: undefined })).stdout.match(
      /(?<=^ {2})avp explain .*/gm,
    );

  test("reaches explain word for word through a shell", async () => {
    const folder = failing({
      "entities.json": undefined,
      "-it's\nhere.json": awkwardFiles()["entities.json"],
    });
    const commands = await commandsOf([TABLE, "--entities", "-it's\nhere.json"], folder);
    const { stdout } = await run("bash", [
      "-c",
      `avp() { printf '%s\\0' "$@"; printf '\\1'; }\n${commands.join("\n")}`,
    ]);
    expect(
      stdout
        .split("\0\u0001")
        .slice(0, -1)
        .map((line) => line.split("\0")),
    ).toEqual(
      AWKWARD_IDS.map((id) => [
        "explain",
        /^[ -]|::|\n/.test(id) ? formatUid({ type: "A::User", id }) : id,
        ...["read", "d", "--entities", "-it's\nhere.json"],
      ]),
    );
  });

  test("asks the same question of the same files", async () => {
    const context = { note: "it's \u001b $HOME" };
    const folder = project({
      "bin/avp": `#!/bin/sh\nexec "${process.execPath}" "${AVP}" "$@" --format json`,
      "my schema.cedarschema":
        "namespace A { entity U; action a appliesTo { principal: U, resource: U, context: { note: String } }; }",
      "my policies/p.cedar": "permit (principal, action, resource);",
      "t.yaml": {
        entities: [{ uid: { type: "A::U", id: "--help" } }],
        cases: [{ principal: "--help", action: "a", resource: "--help", context, expect: "DENY" }],
      },
    });
    chmodSync(join(folder, "bin/avp"), 0o755);
    const [command] = await commandsOf(
      ["t.yaml", "--schema", "my schema.cedarschema", "--policies", "my policies"],
      folder,
    );
    const { json } = await run("sh", ["-c", command], folder, {
      PATH: join(folder, "bin") + delimiter + process.env.PATH,
    });
    expect(json).toMatchObject({ principal: 'A::U::"--help"', context, decision: "ALLOW", by: ["p"] });
  });
});

test("check writes a GitHub annotation for each finding, with paths from the workspace", async () => {
  const bad = 'permit (principal, action, resource)\nwhen { principal["50%\\n::notice::x"] };';
  const folder = project(
    Object.fromEntries(
      Object.entries({ ...demoFiles(), "policies/a,b:c.cedar": `@id("bad") ${bad}` }).map(([path, text]) => [
        `app/${path}`,
        text,
      ]),
    ),
  );
  const { status, stdout } = await avp(["check", "--format", "github"], join(folder, "app"), {
    GITHUB_WORKSPACE: folder,
  });
  expect([status, ...stdout.split("\n")]).toEqual([
    1,
    expect.stringMatching(
      /^::error file=app\/policies\/a%2Cb%3Ac.cedar,line=2,col=8,title=avp check::bad: .*50%25.*%0Ahint: /,
    ),
    "1 error, 0 warnings",
    "",
  ]);
});

describe("smoke", () => {
  const sandbox = useSandbox();

  test("writes the reports that test does", async () => {
    const { policyStoreId } = await upload(sandbox(), load(ROOT).model);
    const args = ["smoke", DEMO_TABLE, "--store", policyStoreId, "--wait", "0", "--format"];
    const [junit, markdown] = await Promise.all(
      ["junit", "markdown"].map((format) => avp([...args, format], ROOT, sandbox().env)),
    );
    expect(elements(junit.stdout, "testsuites")).toMatchObject([{ tests: "36", failures: "0" }]);
    expect(markdown.stdout).toMatch(/^## Decision tables: 36 passed, 0 failed\n/);
  });
});
