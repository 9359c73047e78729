import { readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { run } from "./support/avp";
import { project, ROOT } from "./support/files";

const FORBIDDEN = [
  ["model", "../constructs"],
  ["model", "../scripts/cli/output"],
  ["model", "cdktf"],
  ["model", "@aws-sdk/client-verifiedpermissions"],
  ["model", "@cedar-policy/cedar-wasm/nodejs"],
  ["model", "../analysis/diff/compare"],
  ["analysis", "../scripts/avp"],
  ["analysis", "cdktf"],
  ["lambda", "../analysis/tables/table"],
  ["app", "../constructs"],
  ["app", "../model/findings"],
  ["constructs", "../sandbox"],
  ["constructs", "@cdktf/provider-aws"],
  ["lambda", "../sandbox"],
  ["lambda", "cdktf"],
  ["sandbox", "../scripts/avp"],
  ["scripts", "../constructs"],
  ["scripts", "../testing"],
  ["testing", "../constructs"],
  ["lambda", "z3-solver"],
  ["client", "../lambda/authorizer"],
  ["client", "../analysis/diff/compare"],
  ["model", "../client"],
];
const ALLOWED = [
  ["constructs", "../model/model"],
  ["constructs", "@cdktf/provider-aws/lib/provider"],
  ["analysis", "../model/model"],
  ["app", "cdktf-verified-permissions"],
  ["scripts", "../sandbox"],
];

let lintOutput: string;

beforeAll(async () => {
  const files = [...FORBIDDEN, ...ALLOWED].map(([folder, from], n) => [
    `${folder}/f${n}.ts`,
    `export { x } from "${from}";\n`,
  ]);
  const folder = project({
    ...Object.fromEntries(files),
    "model/a.ts": 'import type { B } from "./b";\n\nexport type A = B[];\n',
    "model/b.ts": 'import type { A } from "./a";\n\nexport type B = A[];\n',
    "biome.json": readFileSync(join(ROOT, "biome.json")),
  });
  const args = ["lint", "--vcs-enabled=false", "--reporter=github"];
  lintOutput = (await run(join(ROOT, "node_modules/.bin/biome"), args, folder)).stdout;
});

test("the linter refuses each import that goes against the folders' directions, and no other", () => {
  const refused = [...lintOutput.matchAll(/noRestrictedImports,file=[^,]*\/f(\d+)\.ts/g)].map(([, n]) =>
    Number(n),
  );
  expect(refused.sort((a, b) => a - b)).toEqual(FORBIDDEN.map((_, n) => n));
});

test("the linter refuses an import circle, even of types", () => {
  expect(lintOutput).toMatch(/noImportCycles,file=[^,]*model\/a\.ts/);
});

test("no two source files share a name, except entry points", () => {
  const names = "analysis app client constructs lambda model sandbox scripts testing"
    .split(" ")
    .flatMap((folder) => readdirSync(join(ROOT, folder), { recursive: true }))
    .map((path) => basename(path))
    .filter((name) => name.endsWith(".ts") && !["index.ts", "main.ts"].includes(name));
  expect(names.filter((name, index) => names.indexOf(name) !== index)).toEqual([]);
});
