// A false proof is the worst fault there can be, and nothing at run time would catch one.

import { spawnSync } from "node:child_process";
import { proveChange } from "../../../analysis/prove/prove-change";
import { runEmbedded } from "../../../analysis/tables/run-tables";
import { rulesOf } from "../../../model/decide/decider";
import { findProgram } from "../../../sandbox/terraform/binary";
import { runCase } from "../../harness/proof-cases";
import { ROOT } from "../../support/files";
import { load } from "../../support/model";
import { mutatedModels } from "../fixtures";

const queries = new Map();
let results = [];

beforeAll(() => {
  const onQuery = (text, isSatisfiable) => queries.set(text, isSatisfiable);
  results = Array.from({ length: 150 }, (_, index) => runCase(20_000 + index, { onQuery }));
});

test("no concrete store contradicts a proof, and every generated case is decided", () => {
  expect(results.filter(({ isFalse, reason }) => isFalse || reason)).toEqual([]);
  expect(new Set(results.map(({ verdict }) => verdict))).toEqual(
    new Set(["proved", "refuted", "same", "wider", "narrower", "mixed"]),
  );
});

// In CI a missing cvc5 fails the test.
(findProgram("cvc5") || process.env.CI ? test : test.skip)(
  "cvc5 gives Z3's answer to each query of the generated cases",
  () => {
    const input = [
      "(set-logic ALL)",
      ...[...queries.keys()].map((text) => `(push)\n${text}\n(check-sat)\n(pop)`),
    ].join("\n");
    const { stdout } = spawnSync("cvc5", ["--incremental", "--lang=smt2"], { input, encoding: "utf8" });
    expect([...queries.values()].filter((isSatisfiable) => !isSatisfiable).length).toBeGreaterThan(50);
    expect(stdout.trim().split("\n")).toEqual(
      [...queries.values()].map((isSatisfiable) => (isSatisfiable ? "sat" : "unsat")),
    );
  },
);

test("a change that a table notices has the direction that the table shows", async () => {
  const { model, tables } = load(ROOT, {}, ["test/decisions"]);
  const flat = (rules) => ({ schema: model.schema, policies: rules, templates: [], links: [] });
  const all = rulesOf(model);
  const missed = [];
  let noticed = 0;
  for (const { name: change, rules } of mutatedModels(model)) {
    const mutant = flat(rules);
    const flipped = (await runEmbedded(tables, mutant)).filter(
      (result) => result.answer.decision !== result.case.expect,
    );
    if (flipped.length > 0) noticed++;
    const { gains, losses } = proveChange(flat(all), mutant);
    const isShown = ({ case: { expect: was, action } }) =>
      (was === "DENY" ? gains : losses).some(({ example }) => example.action.id === action.id);
    if (!flipped.every(isShown)) missed.push(change);
  }
  expect([missed, noticed > 20]).toEqual([[], true]);
});
