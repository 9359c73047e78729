/** `explain --log` and `diff --log`, and the reader of logs that they share. */
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { decisionEntry } from "../../client/decide/decision-log";
import { readLog } from "../../scripts/logs/log-lines";
import {
  EQUAL_LEVEL_READS,
  LAMBDA_LINES,
  LOG_MODEL,
  LOG_SHAPES,
  lineOf,
  sampleFacts,
  sampleLine,
} from "../harness/sample-log";
import { avpInProcess } from "../support/avp";
import { project } from "../support/files";

const AWKWARD = 'é😀 "q" \\ {"a":[ }, \u001b[2J | `x`\n::error::';
const DENIED = sampleLine("denied");
const ALLOWED = sampleLine("allowed", { level: 3 });
const SHARED = sampleLine("shared", { level: 0, allowedBy: ["LinkId"] });
const NO_TOKEN = lineOf({ requestId: "anonymous", detail: "there is no Authorization header" }, "no-token");
const edited = (line, change) => JSON.stringify({ ...JSON.parse(line), ...change });

describe("the reader of logs", () => {
  const read = (content) => [...readLog(join(project({ log: content }), "log"))];
  const brief = (content) =>
    read(content).map((each) => (each.kind === "decision" ? each.entry.requestId : each.kind));
  const odd = sampleLine("odd", { user: AWKWARD, context: { note: AWKWARD, "": "" } });

  describe.each(Object.entries(LOG_SHAPES))("on %s", (_, shape) => {
    test("finds each decision unchanged and passes over Lambda's own lines, however the file was saved", () => {
      const text = shape([...LAMBDA_LINES, DENIED, odd, ...LAMBDA_LINES]);
      const windows = `\ufeff${text.replaceAll("\n", "\r\n")}`;
      for (const saved of [
        text,
        windows,
        Buffer.from(windows, "utf16le"),
        Buffer.from(text, "utf16le").swap16(),
      ])
        expect(read(saved).map((each) => each.kind === "decision" && each.entry)).toEqual([
          JSON.parse(DENIED),
          JSON.parse(odd),
        ]);
    });

    test("reports a cut or foreign message, and reads on", () => {
      expect(
        brief(shape([DENIED, "Task timed out after 3.00 seconds", ` ${ALLOWED.slice(0, 300)}`, odd])),
      ).toEqual(["denied", "foreign", "cut", "odd"]);
    });

    test("reports a file that ends inside a decision", () => {
      const text = shape([DENIED, ALLOWED]);
      const found = brief(text.slice(0, text.lastIndexOf("entities")));
      expect([found[0], found.includes("cut"), found.includes("allowed")]).toEqual(["denied", true, false]);
    });
  });

  test("a line that lost its start or its end, at any character, is never taken for a decision or passed over", () => {
    const pieces = [...DENIED].slice(1).flatMap((_, at) => [DENIED.slice(0, at + 1), DENIED.slice(at + 1)]);
    const found = read(`${pieces.join("\nEND RequestId: 1\n")}\n`);
    expect(found.filter(({ kind }) => kind === "decision")).toEqual([]);
    expect(new Set(found.map(({ line }) => line)).size).toBe(pieces.length);
  });

  test("the client's entry is found inside an application's own log line", () => {
    const entry = decisionEntry({ ...sampleFacts("own"), route: undefined }, "DENY", 1, true);
    const lines = [{ level: 30, ...entry }, { msg: "authz", data: { decision: entry } }, [entry]].map(
      (each) => JSON.stringify(each),
    );
    expect(brief([...lines, `[INFO] {web.1} ${JSON.stringify(entry)} {done}`].join("\n"))).toEqual(
      Array(4).fill("own"),
    );
  });

  test("a list that is cut between two events is reported", () => {
    const text = LOG_SHAPES["filter-log-events"]([DENIED]);
    expect(brief(text.slice(0, text.indexOf("\n    ]")))).toEqual(["denied", "cut"]);
  });

  test("lines keep their numbers across the reader's window, and one that is too long is reported", () => {
    const long = sampleLine("long", { context: { note: "é".repeat(90_000) } });
    const found = read([...Array(50).fill(long), "x".repeat(9_000_000), DENIED].join("\n"));
    expect(found.map(({ line, kind }) => `${line} ${kind}`).slice(-3)).toEqual([
      "50 decision",
      "51 cut",
      "52 decision",
    ]);
    expect(found.filter(({ kind }) => kind !== "decision")).toHaveLength(1);
  });

  test("an id in a code page is reported, and not replayed as another id", () => {
    expect(brief(Buffer.from(`${sampleLine("a", { user: "zoë" })}\n${DENIED}`, "latin1"))).toEqual([
      "cut",
      "denied",
    ]);
  });
});

const base = project(LOG_MODEL);
const inProject = (lines, changes) =>
  project({ ...LOG_MODEL, ...changes, "a.log": Array.isArray(lines) ? lines.join("\n") : lines });

describe("diff --log", () => {
  const diff = (lines, changes = {}, format = "json") =>
    avpInProcess(
      ["diff", "--base", base, "--log", "a.log", "--no-proof", "--format", format],
      inProject(lines, changes),
    );
  const FORBID_ANN = { "policies/no-ann.cedar": 'forbid (principal == App::User::"ann", action, resource);' };

  test("each line is decided with its own data, and equal requests are listed once with their count", async () => {
    const lines = [
      sampleLine("low", { level: 1 }),
      DENIED,
      ALLOWED,
      sampleLine("again", { level: 5, rank: 5 }),
    ];
    const { status, json } = await diff(lines, EQUAL_LEVEL_READS);
    expect(status).toBe(1);
    expect(json).toMatchObject({
      requests: 4,
      lost: [],
      withoutEffect: [],
      totals: { gained: 2 },
      log: { skipped: [] },
    });
    expect(json.gained).toEqual([
      {
        ...{
          principal: 'App::User::"ann"',
          action: 'App::Action::"Read"',
          resource: 'App::Doc::"memo"',
          by: ["by-level"],
        },
        before: { decision: "DENY", by: [], errors: [] },
        after: { decision: "ALLOW", by: ["by-level"], errors: [] },
        ...{ requestId: "denied", line: 2, count: 2 },
      },
    ]);
    expect((await diff(lines, FORBID_ANN)).json.lost).toMatchObject([
      { requestId: "allowed", by: ["no-ann"] },
    ]);
  });

  test("Lambda's own lines and requests that never reached a policy leave the status 0", async () => {
    const unknown = lineOf(
      { ...sampleFacts("gone"), answer: undefined, inputs: undefined },
      "unknown-resource",
    );
    const { status, stdout, stderr } = await diff(
      [...LAMBDA_LINES, NO_TOKEN, "authorizer: Invoke Error: Unauthorized", unknown, ALLOWED],
      EQUAL_LEVEL_READS,
      "text",
    );
    expect([status, stderr]).toEqual([0, ""]);
    expect(stdout).toMatch(/: 0 gained, 0 lost of 1 logged request\n/);
    expect(stdout).toContain("No policy was asked about 2 other requests: 1 no-token, 1 unknown-resource.");
  });

  const withUser = (attrs) =>
    edited(DENIED, { entities: [{ uid: { type: "App::User", id: "ann" }, attrs, parents: [] }] });
  test.each([
    ["is cut", DENIED.slice(0, 200), "cut", /requestId/],
    ["has a damaged field", edited(DENIED, { principal: 7 }), "cut", /denied/],
    [
      "is another program's",
      "Authorization: Bearer eyJhbGciOi.secret",
      "foreign",
      /^Authorization: Bearer \[a token\]$/,
    ],
    [
      "was logged without logInputs",
      lineOf(sampleFacts("r"), "denied", false),
      "noInputs",
      /logInputs was off/,
    ],
    [
      "was too long for its inputs",
      sampleLine("r", { context: { note: "x".repeat(200_000) } }),
      "noInputs",
      /too long/,
    ],
    [
      "ended in an outage",
      lineOf({ requestId: "r" }, "entities-unavailable"),
      "noInputs",
      /entities-unavailable/,
    ],
    [
      "names an action that is gone",
      edited(DENIED, { action: 'App::Action::"Print"' }),
      "misfit",
      /no action .*Print/,
    ],
    [
      "has a resource of another type",
      edited(DENIED, { resource: 'App::Group::"g"' }),
      "misfit",
      /does not take/,
    ],
    ["has an attribute of another type", withUser({ level: "2" }), "misfit", /"ann", "level" must be a Long/],
    ["lacks an attribute that a policy reads", withUser({ team: "a" }), "misfit", /"level" is missing/],
    [
      "has a context that the schema lacks",
      edited(DENIED, { context: { mfa: true } }),
      "misfit",
      /context.*"mfa"/,
    ],
    [
      "has a bad address",
      edited(DENIED, { context: { from: { __extn: { fn: "ip", arg: "x" } } } }),
      "misfit",
      /valid ip/,
    ],
  ])("a line that %s is counted and named, and gives status 1", async (_, line, reason, detail) => {
    const { status, json } = await diff([ALLOWED, line]);
    expect([status, json.requests]).toEqual([1, 1]);
    expect(json.log.skipped).toMatchObject([
      { reason, count: 1, lines: [{ line: 2, detail: expect.stringMatching(detail) }] },
    ]);
  });

  test("a token's partial user is replayed, unless today's schema newly requires what it lacks", async () => {
    const line = DENIED.replace(',"team":"sales"', "");
    expect((await diff([line], EQUAL_LEVEL_READS)).json.gained).toHaveLength(1);
    const schema = LOG_MODEL["schema/app.cedarschema"].replace("team: String", "team: String, site: String");
    expect(
      (await diff([line], { "schema/app.cedarschema": schema })).json.log.skipped[0].lines[0].detail,
    ).toMatch(/"site" is missing/);
  });

  test("a new policy that fails on a line's data is a loss, since the authorizer then denies", async () => {
    const failing = {
      "policies/peers.cedar":
        "permit (principal, action, resource) when { resource.owner.team == principal.team };",
    };
    expect((await diff([ALLOWED], failing)).json).toMatchObject({
      lost: [{ by: ["peers"], after: { errors: [expect.stringMatching(/^peers: /)] } }],
      withoutEffect: [],
    });
  });

  test("a request that a run-time link allowed asks for --store only if the change could take it away", async () => {
    const harmless = await diff([SHARED], EQUAL_LEVEL_READS);
    expect([harmless.status, harmless.json.log.disagreements.count]).toEqual([0, 1]);
    for (const change of [
      FORBID_ANN,
      { "policies/share.cedar": LOG_MODEL["policies/share.cedar"].replace("Read", "Edit") },
    ])
      expect(await diff([SHARED], change, "text")).toMatchObject({
        status: 1,
        stdout: expect.stringMatching(
          /1 line not replayed[\s\S]*--store ID.\n +line 1, request shared: probably a link of "share"/,
        ),
      });
  });

  test("text and Markdown list gains and unreplayed lines, with the log's text kept as text", async () => {
    const lines = [sampleLine(AWKWARD, { user: AWKWARD }), "<img src=x> \u001b[2J"];
    const [text, markdown] = await Promise.all(
      ["text", "markdown"].map(async (format) => (await diff(lines, EQUAL_LEVEL_READS, format)).stdout),
    );
    for (const output of [text, markdown]) {
      expect(output.split("\n")[0]).toMatch(/1 gained, 0 lost of 1 logged request; 1 line not replayed$/);
      expect(output).not.toContain("\u001b");
      expect(output).not.toMatch(/^\s*::/m);
    }
    expect(markdown).toContain("  - line 2: `<img src=x> \\u{1b}[2J`");
    expect(markdown.match(/^\|.*/gm).map((row) => row.split("|").length)).toEqual([6, 6, 6]);
  });

  test.each([
    ["is empty", "", /holds no request that reached the policies/],
    ["holds only 401s", [...LAMBDA_LINES, NO_TOKEN], /holds no request/],
    ["is compressed", gzipSync(DENIED), /a.log is an archive/],
    ["is missing", undefined, /could not read the log a.log: no such file/],
  ])("a log that %s gives status 2", async (_, content, message) => {
    const { status, json } = await diff(content);
    expect([status, json.error]).toEqual([2, expect.stringMatching(message)]);
  });
});

describe("explain --log", () => {
  const lines = [
    NO_TOKEN,
    DENIED,
    SHARED,
    lineOf(sampleFacts("bare"), "denied", false),
    sampleLine("cut").slice(0, 99),
  ];
  const explain = (id, changes = {}, ...flags) =>
    avpInProcess(["explain", "--log", "a.log", "--request", id, ...flags], inProject(lines, changes));

  test("shows the condition that failed, with the values of that request", async () => {
    const { status, stdout } = await explain("denied");
    expect(status).toBe(0);
    expect(stdout).toMatch(
      /^Request denied, GET \/docs\/\{id\} \(a.log:2\)\nThe log says DENY \(denied\).\n\nann Read memo: DENY by default/,
    );
    expect(stdout).toContain(
      "FAILED  principal.level > resource.rank is false: principal.level is 2, and resource.rank is 2",
    );
  });

  test("says when today's policies answer otherwise, and --base gives the answer of that day", async () => {
    expect((await explain("denied", EQUAL_LEVEL_READS)).stdout).toMatch(
      /Today's policies answer otherwise than the log.\n.*--base[\s\S]*ALLOW by by-level/,
    );
    expect(
      (await explain("denied", EQUAL_LEVEL_READS, "--base", base, "--format", "json")).json,
    ).toMatchObject({
      decision: "DENY",
      log: { requestId: "denied", line: 2, decision: "DENY", agrees: true, notes: [] },
    });
  });

  test("names a run-time link as the likely reason only where one could have applied", async () => {
    expect((await explain("shared")).stdout).toContain(
      "likely reason is a link of share that an application made at run time: add --store ID",
    );
    expect((await explain("shared", { "policies/share.cedar": undefined })).stdout).not.toContain("link");
  });

  test("a request that was refused before any policy is explained by the log's own reason", async () => {
    expect((await explain("anonymous")).stdout).toMatch(
      /DENY \(no-token\): there is no Authorization header.\n.*before any policy/,
    );
  });

  test.each([
    ["nobody", {}, /a.log has 4 decisions, and none with the requestId "nobody"/],
    ["cut", {}, /a.log:5: .* is cut/],
    ["bare", {}, /a.log:4: .* has no inputs in the log: logInputs was off/],
    [
      "denied",
      { "schema/app.cedarschema": LOG_MODEL["schema/app.cedarschema"].replace(", team: String", "") },
      /a.log:2: .* does not fit today's schema: .*"team"[\s\S]*--base/,
    ],
  ])(
    "the request %s cannot be explained, so the status is 2 and the error says why",
    async (id, changes, message) => {
      expect(await explain(id, changes)).toEqual({
        status: 2,
        stdout: "",
        stderr: expect.stringMatching(message),
      });
    },
  );

  test.each([
    [[]],
    [["ann", "Read"]],
    [["--log", "a.log"]],
    [["--request", "r"]],
    [["ann", "--log", "a.log", "--request", "r"]],
  ])("explain %j is refused, with the two ways to give a request", async (args) => {
    expect(await avpInProcess(["explain", ...args], base)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("or else --log FILE --request ID"),
    });
  });
});
