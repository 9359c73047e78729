import { CedarCrash, type PolicyJson, statementToJson } from "../cedar";
import type { Source } from "../files/source";
import type { Findings } from "../findings";
import { parseInBulk } from "./bulk";
import { type Draft, draftsOf } from "./drafts";
import type { Statement } from "./policy-set";
import { reportSyntaxError } from "./syntax-errors";

/** Cedar never gives back the memory of its largest call. */
const BATCH_LENGTH = 32_000;

/** The statements of each source. One that has none, or only faulty ones, is left out. */
export function parseSources(sources: readonly Source[], findings: Findings): Map<Source, Statement[]> {
  const parsed = new Map<Source, Statement[]>();
  for (const batch of batchesOf(sources, findings)) {
    const policies = batch.filter(({ slots }) => slots.length === 0);
    const trees = policies.length > 1 ? parseInBulk(policies) : undefined;
    for (const draft of batch) {
      if (findings.overflowing) return parsed;
      const { text, slots, place } = draft;
      const json = (slots.length === 0 && trees?.shift()) || parseAlone(draft, findings);
      if (!json) continue;
      if (!parsed.has(place.source)) parsed.set(place.source, []);
      parsed.get(place.source)?.push({ text, json, slots, place });
    }
  }
  return parsed;
}

/** For texts that must each be exactly one policy or template. */
export function parseOneEach(sources: readonly Source[], findings: Findings): (Statement | undefined)[] {
  const parsed = parseSources(sources, findings);
  return sources.map((source) => {
    if (findings.hasErrorIn(source) || findings.overflowing) return undefined;
    const [statement, second] = parsed.get(source) ?? [];
    if (statement && !second) return statement;
    const message = `expected exactly one policy, found ${second ? "more" : "none"}`;
    return findings.error(second?.place ?? source.at(0), message, "declare each policy on its own");
  });
}

export function parseStatement(source: Source, findings: Findings): Statement | undefined {
  return parseOneEach([source], findings)[0];
}

function* batchesOf(sources: readonly Source[], findings: Findings): Generator<Draft[]> {
  let [batch, length]: [Draft[], number] = [[], 0];
  for (const source of sources) {
    for (const draft of draftsOf(source, findings)) {
      batch.push(draft);
      length += draft.text.length;
      if (length < BATCH_LENGTH) continue;
      yield batch;
      [batch, length] = [[], 0];
    }
  }
  yield batch;
}

function parseAlone(draft: Draft, findings: Findings): PolicyJson | undefined {
  const { text, slots, place } = draft;
  try {
    const answer = statementToJson(text, slots.length > 0);
    if (answer.type === "success") return answer.json;
    for (const error of answer.errors.flatMap((each) => [each, ...(each.related ?? [])])) {
      reportSyntaxError(error, draft, findings);
    }
  } catch (error) {
    if (!(error instanceof CedarCrash)) throw error;
    findings.error(place, error.message, "flatten the expression, or split the policy");
  }
  return undefined;
}
