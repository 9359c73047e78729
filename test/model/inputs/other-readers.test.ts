/** Seeded properties of the readers of stages, routes, tokens, `adopt.json`, OpenAPI and invariants. */
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { stringify } from "yaml";
import { loadInvariants } from "../../../analysis/prove/invariants";
import { readStage } from "../../../app/stages";
import { formatAdoption, loadAdoption } from "../../../model/adoption";
import { readRoutes } from "../../../model/authorizer/read-routes";
import { readDocument, reporter } from "../../../model/files/document";
import { Findings } from "../../../model/findings";
import { formatUid } from "../../../model/uid";
import { CouldNotRun } from "../../../scripts/cli/failure";
import { readOutline } from "../../../scripts/init/api-outline";
import { starterFor } from "../../../scripts/init/api-starter";
import { readTokens } from "../../../scripts/smoke/tokens-file";
import { awkward, damaged } from "../../support/damage";
import { project, ROOT } from "../../support/files";
import { load } from "../../support/model";

const RUNS = { seed: 20261224, numRuns: Number(process.env.FUZZ_RUNS ?? 100) };
const { schema } = load(ROOT).model;
const folder = project();
const inRepository = (path) => readFileSync(join(ROOT, path), "utf8");
const syntax = fc.constantFrom(["json", JSON.stringify], ["yaml", stringify]);

function saved(name, content) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

function routesIn(path, findings) {
  const file = readDocument(path, findings);
  return file && readRoutes(file.value, { schema, report: reporter(file, findings) });
}

describe("whatever is written is read back the same, in the file of", () => {
  test("stages", () => {
    const tagText = fc.oneof(
      fc.stringMatching(/^[\w.:/=+@-]{1,8}$/),
      fc.constantFrom("007", "no", "1e3", "null", "a b"),
    );
    const stage = fc.record({
      account: fc.stringMatching(/^[0-9]{12}$/),
      protected: fc.boolean(),
      tags: fc.dictionary(tagText, tagText, { maxKeys: 3 }),
    });
    fc.assert(
      fc.property(stage, syntax, (written, [extension, write]) => {
        const { account, isProtected, tags } = readStage(
          "s",
          saved(`stages.${extension}`, write({ s: written })),
        );
        expect({ account, protected: isProtected, tags }).toEqual(written);
      }),
      RUNS,
    );
  });

  test("routes", () => {
    const id = awkward.filter((text) => text !== "" && !/[{}]/.test(text));
    const key = fc
      .tuple(fc.constantFrom("GET", "ANY"), fc.stringMatching(/^[\w.:-]{1,6}$/))
      .map(([method, part]) => `${method} /${part}`);
    fc.assert(
      fc.property(fc.dictionary(key, id, { minKeys: 1, maxKeys: 4 }), syntax, (ids, [extension, write]) => {
        const entries = Object.entries(ids).map(([each, id]) => [
          each,
          { action: "Read", resource: { type: "Document", id } },
        ]);
        const findings = new Findings();
        const routes = routesIn(saved(`routes.${extension}`, write(Object.fromEntries(entries))), findings);
        expect([
          Object.entries(routes).map(([each, { resource }]) => [each, resource.id]),
          findings.diagnostics,
        ]).toEqual([Object.entries(ids), []]);
      }),
      RUNS,
    );
  });

  test("tokens", () => {
    fc.assert(
      fc.property(
        fc.uniqueArray(awkward, { minLength: 1, maxLength: 4 }),
        syntax,
        fc.boolean(),
        (ids, [extension, write], isInFull) => {
          const uids = ids.map((id) => ({ type: "A::User", id }));
          const entries = uids.map((uid, n) => [isInFull ? formatUid(uid) : uid.id, `Bearer t${n}`]);
          const tokenOf = readTokens(saved(`tokens.${extension}`, write(Object.fromEntries(entries))));
          expect(uids.map(tokenOf)).toEqual(uids.map((_, n) => `t${n}`));
        },
      ),
      RUNS,
    );
  });

  test("adopt.json", () => {
    const id = fc.stringMatching(/^[A-Za-z0-9]{1,22}$/);
    const adoptions = fc.record({
      policyStoreId: id,
      validation: fc.constantFrom("STRICT", "OFF"),
      deletionProtection: fc.boolean(),
      description: fc.option(awkward, { nil: undefined }),
      tags: fc.dictionary(awkward, awkward, { maxKeys: 3 }),
      imports: fc.dictionary(awkward, fc.record({ id, fingerprint: id }), { maxKeys: 3 }),
    });
    fc.assert(
      fc.property(adoptions, (adoption) => {
        expect(loadAdoption(saved("adopt.json", formatAdoption(adoption)), new Findings())).toEqual(adoption);
      }),
      RUNS,
    );
  });
});

test("whatever its paths and operation ids, an OpenAPI file gives a model with no finding", () => {
  const segment = fc.oneof(
    fc.constantFrom(
      "{id}",
      "{a.b}",
      "{x}",
      "users",
      "groups",
      "actions",
      "2fa",
      "s",
      "été",
      "文書",
      "in",
      "$",
      ":run",
    ),
    awkward,
  );
  const path = fc.array(segment, { maxLength: 5 }).map((parts) => `/${parts.join("/")}`);
  const paths = fc.dictionary(path, fc.record({ get: fc.record({ operationId: awkward }) }), {
    maxKeys: 8,
    size: "max",
  });
  fc.assert(
    fc.property(paths, (given) => {
      const document = { openapi: "3.0.0", paths: { ...given, "/ok": { get: {} } } };
      const { routes, leftOut } = readOutline(saved("api.json", JSON.stringify(document)), new Findings());
      const starter = starterFor(routes);
      const files = {
        "schema/s.cedarschema": starter.schema,
        "routes.yaml": starter.routes,
        ...starter.tables,
        "policies/admins-do-anything.cedar": Object.values(starter.policies)[0],
      };
      const { model, folder, diagnostics } = load(files, {}, ["api.yaml"]);
      const findings = new Findings();
      const file = readDocument(join(folder, "routes.yaml"), findings);
      const read = readRoutes(file.value, { schema: model.schema, report: reporter(file, findings) });
      expect([...diagnostics, ...findings.diagnostics]).toEqual([]);
      expect(Object.keys(read).length + leftOut.length).toBe(Object.keys(document.paths).length);
    }),
    { ...RUNS, numRuns: RUNS.numRuns / 2 },
  );
});

describe("a damaged file is read or refused by name, and never makes a reader throw by accident", () => {
  const ADOPTION = formatAdoption({
    policyStoreId: "s",
    validation: "OFF",
    deletionProtection: true,
    tags: { a: "b" },
    imports: { p: { id: "i", fingerprint: "f" } },
  });

  test.each([
    ["routes.yaml", inRepository("routes.yaml"), routesIn],
    ["adopt.json", ADOPTION, loadAdoption],
    ["openapi.yaml", inRepository("examples/openapi.yaml"), readOutline],
    [
      "invariants.cedar",
      inRepository("test/invariants/finance.cedar"),
      (path, findings) => loadInvariants([path], { schema }, findings),
    ],
  ])("%s", (name, text, read) => {
    let refused = 0;
    fc.assert(
      fc.property(damaged(text), (bytes) => {
        const findings = new Findings();
        const result = read(saved(name, bytes), findings);
        refused += Number(findings.errorCount > 0);
        expect(result !== undefined || findings.errorCount > 0).toBe(true);
        expect(findings.diagnostics.filter(({ file }) => !file.endsWith(name))).toEqual([]);
      }),
      RUNS,
    );
    expect(refused).toBeGreaterThan(0);
  });

  test("stages.yaml", () => {
    fc.assert(
      fc.property(damaged(inRepository("stages.example.yaml")), (bytes) => {
        try {
          expect(readStage("prod", saved("stages.yaml", bytes)).account ?? "000000000000").toMatch(
            /^\d{12}$/,
          );
        } catch (error) {
          expect(error.message).toMatch(/stages\.yaml:\d+:\d+: error: |^Unknown stage/);
        }
      }),
      RUNS,
    );
  });

  test("tokens.json, whose tokens no message shows", () => {
    fc.assert(
      fc.property(damaged('{\n  "alice": "e30.SECRET.SECRET",\n  "bob": "e30.SECRET.SECRET"\n}'), (bytes) => {
        try {
          expect(readTokens(saved("tokens.json", bytes))({ type: "A::User", id: "alice" })).toMatch(
            /^[!-~]+$/,
          );
        } catch (error) {
          expect([error instanceof CouldNotRun, `${error.message} ${error.hint}`]).toEqual([
            true,
            expect.not.stringContaining("SECRET"),
          ]);
        }
      }),
      RUNS,
    );
  });
});
