/** Decision tables and invariants as cases for any test runner. */

import { proveInvariants } from "../analysis/prove/invariants";
import { type CaseResult, runEmbedded } from "../analysis/tables/run-tables";
import { describePlace } from "../model/files/source";
import { printable } from "../model/text";
import { readModelAndTables } from "../scripts/cli/inputs";
import { describeQuestion, labelsFor } from "../scripts/output/labels";
import { describeProof } from "../scripts/prove/proof-formats";
import { readModelAndInvariants } from "../scripts/prove/read-invariants";
import { describeFailure } from "../scripts/test/results-text";
import { type ModelOptions, toFlags } from "./model-options";

/** One test, whose `name` and `run` you pass to your runner's `test`. */
export interface TestCase {
  /** Says what the case asks and expects, and where it is written. */
  readonly name: string;
  /** Rejects, with the reason, if the case fails. */
  readonly run: () => Promise<void>;
}

export interface DecisionTestOptions extends ModelOptions {
  /**
   * Decision tables, or folders of them.
   * @default "test/decisions"
   */
  readonly tables?: string | readonly string[];
  /**
   * A file of entities, in place of the tables' own.
   * @default - those that each table names, or has beside it
   */
  readonly entities?: string;
}

export interface InvariantTestOptions extends ModelOptions {
  /**
   * `.cedar` files of invariants, or folders of them.
   * @default "test/invariants"
   */
  readonly invariants?: string | readonly string[];
  /**
   * Leaves out the links that applications could make at run time.
   * @default false
   */
  readonly declaredLinks?: boolean;
}

/** Returns a test for each case of each table. Throws at once if a file has an error. */
export function decisionTests(options: DecisionTestOptions = {}): TestCase[] {
  const flags = { ...toFlags(options, ["tables", "entities"]), entities: options.entities };
  const { model, tables } = readModelAndTables([options.tables ?? []].flat(), flags);
  const label = labelsFor(tables.flatMap(({ cases }) => cases));
  return tables.flatMap((table) => {
    // Cedar is given the policies once for a table, when its first case runs.
    let results: Promise<CaseResult[]> | undefined;
    return table.cases.map((each, index) => ({
      name: printable(
        `${each.name ?? describeQuestion(each, label)}: ${each.expect} (${describePlace(each.place)})`,
      ),
      async run() {
        results ??= runEmbedded([table], model);
        const result = (await results)[index] as CaseResult;
        if (result.failure !== undefined) throw new Error(describeFailure(result, label));
      },
    }));
  });
}

/** Returns a test for each invariant, which fails unless it is proved. Throws at once if a file has an error. */
export function invariantTests(options: InvariantTestOptions = {}): TestCase[] {
  const flags = toFlags(options, ["invariants", "declaredLinks"]);
  const { model, invariants } = readModelAndInvariants([options.invariants ?? []].flat(), flags);
  const scope = { declaredLinks: options.declaredLinks };
  return invariants.map((invariant) => ({
    name: printable(`${invariant.name} (${describePlace(invariant.place)})`),
    async run() {
      for (const proof of proveInvariants(model, [invariant], scope))
        if (proof.verdict !== "proved")
          throw new Error(describeProof(proof, model).map(printable).join("\n"));
    },
  }));
}
