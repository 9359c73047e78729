import { byTable, type CaseResult } from "../../analysis/tables/run-tables";
import { describePlace } from "../../model/files/source";
import { printable, unicodeEscape } from "../../model/text";
import { describeQuestion, labelsFor, placeAsJson } from "../output/labels";
import { describeShortfall, describeSurvivors, type GatedCoverage } from "./coverage-formats";
import type { ExplainCommand } from "./explain-command";

interface Test {
  readonly name: string;
  readonly file?: string;
  readonly line?: number;
  readonly failure?: string;
  readonly details: readonly string[];
}

type Suite = readonly [name: string, tests: readonly Test[]];

/** Writes a test suite for each table, and one more for `--min-coverage`. */
export function* resultsAsJunit(
  results: readonly CaseResult[],
  explain: ExplainCommand,
  coverage?: GatedCoverage,
): Generator<string> {
  const label = labelsFor(results.map((result) => result.case));
  const toTest = (result: CaseResult): Test => {
    const { case: asked, answer, failure } = result;
    return {
      name: describeQuestion(asked, label) + (asked.name ? ` (${asked.name})` : ""),
      ...placeAsJson(asked.place),
      failure,
      details: failure
        ? [`${describePlace(asked.place)}: ${failure}`, ...answer.errors, explain(result)]
        : [],
    };
  };
  const suites = [...byTable(results)].map(([{ path }, own]): Suite => [path, own.map(toTest)]);
  if (coverage?.least !== undefined) suites.push(["coverage", [gateAsTest(coverage)]]);
  yield '<?xml version="1.0" encoding="UTF-8"?>';
  yield `<testsuites${attributes({ name: "avp", ...totals(suites.flatMap(([, tests]) => tests)) })}>`;
  for (const [name, tests] of suites) {
    yield `  <testsuite${attributes({ name, ...totals(tests) })}>`;
    for (const test of tests) yield writeTest(test, name);
    yield "  </testsuite>";
  }
  yield "</testsuites>";
}

function gateAsTest(coverage: GatedCoverage): Test {
  const details = describeSurvivors(coverage).join("\n").split("\n");
  return { name: "--min-coverage", failure: describeShortfall(coverage), details };
}

function totals(tests: readonly Test[]): Record<string, number> {
  return { tests: tests.length, failures: tests.filter(({ failure }) => failure).length, errors: 0 };
}

function writeTest({ name, file, line, failure, details }: Test, suite: string): string {
  const opening = `    <testcase${attributes({ name, classname: suite, file, line })}`;
  if (!failure) return `${opening}/>`;
  const body = `<failure${attributes({ message: failure })}>${details.map(xmlText).join("\n")}</failure>`;
  return `${opening}>\n      ${body}\n    </testcase>`;
}

function attributes(values: Readonly<Record<string, string | number | undefined>>): string {
  return Object.entries(values)
    .map(([name, value]) => (value === undefined ? "" : ` ${name}="${xmlText(String(value))}"`))
    .join("");
}

const ENTITIES: Readonly<Record<string, string>> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;" };

/** XML has no way at all to write a control character, U+FFFE or U+FFFF, so those keep Cedar's escapes. */
function xmlText(text: string): string {
  return printable(text).replace(/[&<>"\ufffe\uffff]/g, (mark) => ENTITIES[mark] ?? unicodeEscape(mark));
}
