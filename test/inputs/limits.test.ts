import { CedarCrash, cedar } from "../../model/cedar";
import { EmbeddedDecider } from "../../model/decide/embedded";
import { LIMITS } from "../../model/limits";
import { avp } from "../support/avp";
import { DEMO_ENTITIES, DEMO_SCHEMA, DEMO_TABLE, demoFiles, project } from "../support/files";
import { decide, finding, loadDemo } from "../support/model";

const forbidWhen = (condition: string) => `forbid (principal, action, resource) when { ${condition} };`;
const FALSE = "principal.clearance_level == 99";
const nest = (open, inner, close, depth) => open.repeat(depth) + inner + close.repeat(depth);

/** Each makes a condition that is false, `size` deep. */
const SHAPES = {
  parentheses: [LIMITS.nesting - 1, (size) => nest("(", FALSE, ")", size)],
  sets: [LIMITS.nesting - 2, (size) => `${nest("[", "1", "]", size)} == ${nest("[", "2", "]", size)}`],
  records: [LIMITS.nesting - 2, (size) => `${nest("{a:", "1", "}", size)} == ${nest("{a:", "2", "}", size)}`],
  negations: [LIMITS.nesting - 2, (size) => nest("!(", FALSE, ")", size - (size % 2))],
  "||": [LIMITS.operatorChain - 2, (size) => Array(size).fill(FALSE).join(" || ")],
  "&&": [
    LIMITS.operatorChain - 2,
    (size) => `${"principal.clearance_level > 0 && ".repeat(size - 1)}${FALSE}`,
  ],
  "+": [LIMITS.operatorChain - 2, (size) => `${Array(size).fill("1").join(" + ")} == 0`],
  "if-else": [LIMITS.operatorChain - 3, (size) => `${`if ${FALSE} then true else `.repeat(size)}${FALSE}`],
  conditions: [
    LIMITS.operatorChain - 3,
    (size) => `${"principal.clearance_level > 0 } when { ".repeat(size)}${FALSE}`,
  ],
} as const;

describe.each(Object.entries(SHAPES))("%s", (_, [most, make]) => {
  test("up to the limit check and decide", async () => {
    const results = await decide(
      loadDemo({ "policies/deep.cedar": forbidWhen(make(most)) }, {}, [DEMO_TABLE]),
    );
    expect(results.filter(({ failure }) => failure).map(({ answer }) => answer)).toEqual([]);
  });

  test("past it are refused, and the next file is still judged", () => {
    const { errors } = loadDemo({
      "policies/deep.cedar": forbidWhen(make(most + 10)),
      "policies/next.cedar": forbidWhen("principal.nope"),
    });
    expect(errors).toEqual([finding(/limit of/), finding(/nope/)]);
  });
});

const aliasBomb = `a0: &a0 [x, x, x, x, x, x, x, x, x]\n${Array.from({ length: 12 }, (_, n) => `a${n + 1}: &a${n + 1} [${Array(9).fill(`*a${n}`)}]`).join("\n")}`;

test.each([
  ["a file's size", { "policies/big.cedar": " ".repeat(LIMITS.fileBytes + 1) }],
  ["a policy's size", { "policies/big.cedar": forbidWhen(`"${"x".repeat(LIMITS.statementBytes)}" == ""`) }],
  ["a schema's size", { [DEMO_SCHEMA]: demoFiles()[DEMO_SCHEMA] + " ".repeat(LIMITS.schemaBytes) }],
  ["a YAML file's size", { "policies/links.yaml": "# x\n".repeat(LIMITS.yamlBytes / 4 + 1) }],
  ["nesting in JSON", { [DEMO_ENTITIES]: "[".repeat(100_000) }],
  ["nesting in YAML", { "policies/links.yaml": `a: ${"[".repeat(100_000)}` }],
  [
    "nesting in a schema",
    { "schema/x.cedarschema": `namespace X { type T = ${nest("Set<", "Long", ">", 5000)}; }` },
  ],
  [
    "a schema's types that double at each step",
    {
      "schema/x.cedarschema": `namespace X { type T0 = Long; ${Array.from({ length: 40 }, (_, n) => `type T${n + 1} = { a: T${n}, b: T${n} };`).join(" ")} entity E { t: T40 }; }`,
    },
  ],
  [
    "the same in JSON",
    {
      "schema/x.json": {
        X: {
          actions: {},
          entityTypes: {},
          commonTypes: Object.fromEntries(
            Array.from({ length: 40 }, (_, n) => [
              `T${n}`,
              { type: "Record", attributes: n ? { a: { type: `T${n - 1}` }, b: { type: `T${n - 1}` } } : {} },
            ]),
          ),
        },
      },
    },
  ],
  ["YAML aliases", { "policies/links.yaml": aliasBomb }],
  [
    "a table's cells",
    { [DEMO_TABLE]: `principal,action,resource,expect\n${"a,b,c,DENY\n".repeat(LIMITS.tableCells + 1)}` },
  ],
])("the command refuses what is past the limit on %s", async (_, files) => {
  const { status, stderr } = await avp(["test", DEMO_TABLE], project({ ...demoFiles(), ...files }));
  expect([status, stderr]).toEqual([2, expect.stringMatching(/error: .*limit of [\s\S]*hint: /)]);
});

test("an expression that breaks Cedar's module spoils no later result", async () => {
  const loaded = loadDemo({}, {}, [DEMO_TABLE]);
  const [{ cases, entities }] = loaded.tables;
  const decider = new EmbeddedDecider(loaded.model);
  for (let round = 0; round < 3; round++) {
    expect(decider.decide(cases[0], entities)).toEqual({
      decision: "ALLOW",
      by: ["analyst-read-own-department"],
      errors: [],
    });
    expect(() => cedar((engine) => engine.policyToJson(forbidWhen(nest("(", "true", ")", 20_000))))).toThrow(
      CedarCrash,
    );
  }
});

test("tens of thousands of calls into Cedar do not abort the process", async () => {
  const [header, ...rows] = demoFiles()[DEMO_TABLE].trim().split("\n");
  const folder = project({
    ...demoFiles(),
    [DEMO_TABLE]: [header, ...Array(600).fill(rows).flat()].join("\n"),
  });
  expect((await avp(["test", DEMO_TABLE], folder)).stdout).toMatch(/\n21600 passed, 0 failed\n$/);
});
