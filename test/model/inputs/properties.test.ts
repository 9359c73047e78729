import fc from "fast-check";
import { findNodeAtLocation, parseTree } from "jsonc-parser";
import { stringify } from "yaml";
import { EntityGraph, hierarchyProblem } from "../../../model/entities/graph";
import { parseUid } from "../../../model/entities/references";
import { parseDocument } from "../../../model/files/document";
import { Source } from "../../../model/files/source";
import { Findings, formatDiagnostics } from "../../../model/findings";
import { parseSources } from "../../../model/policies/parse-policies";
import { partsOf } from "../../../model/schema/fragment";
import { printable, printableJson } from "../../../model/text";
import { cedarString, formatUid } from "../../../model/uid";
import { awkward, damaged } from "../../support/damage";
import { DEMO_ENTITIES, DEMO_SCHEMA, DEMO_TABLE, demoFiles, project, writeFiles } from "../../support/files";
import { finding, load, loadDemo } from "../../support/model";

const RUNS = { seed: 20261221, numRuns: 200 };

test("any id survives being written as Cedar text", () => {
  fc.assert(
    fc.property(awkward, (id) => {
      expect(parseUid(formatUid({ type: "A::B", id }))).toEqual({ type: "A::B", id });
    }),
    RUNS,
  );
});

test("a file is cut into its policies, whatever their strings and comments hold", () => {
  fc.assert(
    fc.property(fc.array(fc.tuple(awkward, awkward), { maxLength: 4 }), (items) => {
      const text = items
        .map(
          ([id, comment]) =>
            `//${printable(comment)}\npermit (principal == U::${cedarString(id)}, //${printable(comment)}\naction, resource);`,
        )
        .join("");
      const findings = new Findings();
      const ids = [...parseSources([new Source("p", text)], findings).values()]
        .flat()
        .map(({ json }) => json.principal.entity.id);
      expect([ids, findings.diagnostics]).toEqual([items.map(([id]) => id), []]);
    }),
    RUNS,
  );
});

test.each([
  ["json", JSON.stringify],
  ["yaml", stringify],
])("data written as %s is read back the same", (extension, write) => {
  const { value: data } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      awkward,
      fc.maxSafeInteger(),
      fc.boolean(),
      fc.array(tie("value")),
      fc.dictionary(fc.string(), tie("value")),
    ),
  }));
  fc.assert(
    fc.property(data, (value) => {
      const document = parseDocument(new Source(`d.${extension}`, write({ value })), new Findings());
      expect(JSON.parse(JSON.stringify(document?.value))).toEqual(JSON.parse(JSON.stringify({ value })));
    }),
    RUNS,
  );
});

test("every value in a JSON file is found at its key or its start, past comments and trailing commas", () => {
  fc.assert(
    fc.property(fc.jsonValue({ maxDepth: 4 }), (value) => {
      const text = `// [{"\n${JSON.stringify([value, "]"], undefined, 1).replace(/\n( *[\]}])/g, ", /* ] */\n$1")}`;
      const [document, tree] = [parseDocument(new Source("d.json", text), new Findings()), parseTree(text)];
      for (const { path } of partsOf([value, "]"]).slice(1)) {
        const node = findNodeAtLocation(tree, [...path]);
        expect(document.placeOf(path).offset).toBe(
          (node.parent.type === "property" ? node.parent : node).offset,
        );
      }
    }),
    RUNS,
  );
});

test("an entity's ancestors are all that its parents lead to, with shared parents and cycles too", () => {
  const uid = (id) => ({ type: "A", id: String(id) });
  fc.assert(
    fc.property(fc.array(fc.array(fc.nat(7), { maxLength: 2 }), { maxLength: 7 }), (parents) => {
      const graph = new EntityGraph(
        parents.map((ids, id) => ({ uid: uid(id), attrs: {}, parents: ids.map(uid) })),
      );
      const above = (id, steps) =>
        steps === 0 ? [] : (parents[id] ?? []).flatMap((each) => [each, ...above(each, steps - 1)]);
      for (const id of parents.keys()) {
        const expected = new Set(above(id, 7));
        expect(new Set([...graph.ancestors(uid(id)).values()].map((each) => Number(each.id)))).toEqual(
          expected,
        );
        expect(hierarchyProblem(graph, uid(id))?.count).toBe(expected.has(id) ? expected.size : undefined);
      }
    }),
    RUNS,
  );
});

test("a Long in entities is exact or refused", () => {
  const folder = project(demoFiles());
  const near = (centre: bigint) => fc.bigInt({ min: centre - 3n, max: centre + 3n });
  fc.assert(
    fc.property(
      fc.oneof(near(2n ** 53n), near(-(2n ** 53n)), fc.bigInt({ min: -(2n ** 64n), max: 2n ** 64n })),
      (long) => {
        writeFiles(folder, {
          [DEMO_ENTITIES]: demoFiles()[DEMO_ENTITIES].replace(
            '"clearance_level": 2',
            `"clearance_level": ${long}`,
          ),
        });
        const { tables, errors } = load(folder, {}, [DEMO_TABLE]);
        if (long >= 2n ** 53n || long <= -(2n ** 53n))
          expect(errors).toEqual([finding(/too large to be passed on exactly/)]);
        else expect(BigInt(tables[0].entities.all[0].attrs.clearance_level)).toBe(long);
      },
    ),
    { ...RUNS, numRuns: 40 },
  );
});

test("escaped output holds no control character, and JSON keeps its value", () => {
  fc.assert(
    fc.property(awkward, (text) => {
      expect(printable(text) + printableJson(text)).not.toMatch(/\p{Cc}/u);
      expect(JSON.parse(printableJson(text))).toBe(text);
    }),
    RUNS,
  );
});

describe("a damaged file gives findings with a place and a hint, and never a throw", () => {
  const cedarSchema =
    'namespace X { type T = { a?: Set<Long> }; entity E in [E] { t: T } tags String; action "a" appliesTo { principal: E, resource: E }; }';
  const files = { ...demoFiles(), "schema/x.cedarschema": cedarSchema };

  test.each([
    DEMO_SCHEMA,
    "schema/x.cedarschema",
    "policies/analyst-read-own-department.cedar",
    "policies/links.yaml",
    DEMO_ENTITIES,
    DEMO_TABLE,
    "test/decisions/edge-cases.yaml",
  ])("%s", (path) => {
    const { folder } = loadDemo(files);
    let refused = 0;
    fc.assert(
      fc.property(damaged(files[path]), (bytes) => {
        writeFiles(folder, { [path]: bytes });
        const { diagnostics, errors } = load(folder, {}, [path.endsWith("cases.yaml") ? path : DEMO_TABLE]);
        refused += Number(errors.length > 0);
        for (const { line, column, hint } of diagnostics)
          expect([line >= 1, column >= 1, typeof hint]).toEqual([true, true, "string"]);
        expect(formatDiagnostics(diagnostics).replaceAll("\n", "")).not.toMatch(/\p{Cc}|\[object Object\]/u);
      }),
      { ...RUNS, numRuns: Number(process.env.FUZZ_RUNS ?? 60) },
    );
    expect(refused).toBeGreaterThan(0);
  });
});
