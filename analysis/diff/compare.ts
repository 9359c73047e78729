/** Who can do what in one model that they could not in another. */

import type { Answer, Question, Rule } from "../../model/decide/decider";
import { canonical } from "../../model/entities/entity";
import { LIMITS } from "../../model/limits";
import type { Model } from "../../model/model";
import { withPresentNames } from "../../model/policies/moved-templates";
import { isSameSchema, type Schema } from "../../model/schema/schema";
import { count } from "../../model/text";
import { findStoredDataRisks, type StoredDataRisk } from "../restrictions/stored-data";
import { changedCells } from "./changed-cells";
import { type Edit, editsBetween } from "./edits";
import { type ActionAxes, axesOf, countQuestions, type SampleData, withPartiesOf } from "./known-requests";
import { ModelVersion } from "./model-version";
import { findStranded, findUncompared, type Uncompared } from "./uncompared";

export interface Cause {
  readonly rule: Rule;
  readonly verb: "now permits" | "no longer permits" | "now forbids" | "no longer forbids";
  /** Empty where the rule is as it was, and the schema has changed around it. */
  readonly edits: readonly Edit[];
}

export interface Difference {
  readonly question: Question;
  /** Each is absent where that schema has no such request. */
  readonly before?: Answer;
  readonly after?: Answer;
  readonly causes: readonly Cause[];
}

export interface Comparison {
  readonly gained: readonly Difference[];
  readonly lost: readonly Difference[];
  /** Decided alike, but with errors that make Cedar skip a policy, and so could hide a gain or a loss. */
  readonly uncertain: readonly Difference[];
  readonly withoutEffect: readonly Edit[];
  readonly uncompared: readonly Uncompared[];
  readonly isSchemaChanged: boolean;
  readonly storedData: readonly StoredDataRisk[];
  /** What was asked, and how many questions that makes. */
  readonly axes: readonly ActionAxes[];
  readonly total: number;
}

export function compareModels(
  released: Model,
  headModel: Model,
  known: SampleData,
  onProgress?: (done: number, total: number) => void,
): Comparison {
  const baseModel = withPresentNames(released, headModel);
  const edits = editsBetween(baseModel, headModel);
  const byName = new Map(edits.map((edit) => [edit.name, edit]));
  const base = new ModelVersion(baseModel, known.entities, byName);
  const head = new ModelVersion(headModel, known.entities, byName);
  const schema = withActionsOf(baseModel.schema, headModel.schema);
  const edited = [base, head].flatMap((version) =>
    [...version.rules.values()].filter(({ name }) => version.editsTo(name).length > 0),
  );
  const hasSample = countQuestions(axesOf(schema, known)) > 0;
  const axes = axesOf(schema, hasSample ? withPartiesOf(edited, known) : known);
  const total = countQuestions(axes);

  const [gained, lost, uncertain]: [Difference[], Difference[], Difference[]] = [[], [], []];
  const baseErrors = new Set<string>();
  const knownCauses = new Map<Answer | undefined, Map<Answer | undefined, Cause[]>>();
  let done = 0;
  const onRow = (requests: number): void => {
    done += requests;
    onProgress?.(done, total);
  };
  for (const { question, before, after, isTouched } of changedCells(base, head, axes, onRow)) {
    for (const error of before?.errors ?? []) baseErrors.add(error);
    if (isAllowed(before) !== isAllowed(after)) {
      // Many requests share one pair of answers, and so one list of causes.
      const byAfter = knownCauses.get(before) ?? new Map<Answer | undefined, Cause[]>();
      const causes = byAfter.get(after) ?? causesOf([base, before], [head, after]);
      knownCauses.set(before, byAfter.set(after, causes));
      (isAllowed(after) ? gained : lost).push({ question, before, after, causes });
    } else if (
      hasErrors(before, after) &&
      (isTouched || canonical(before ?? null) !== canonical(after ?? null))
    ) {
      uncertain.push({ question, before, after, causes: [] });
    }
    if (gained.length + lost.length + uncertain.length > LIMITS.tableCells) {
      throw new Error(`more than ${count(LIMITS.tableCells, "request")} differ: compare over fewer entities`);
    }
  }
  base.release();
  head.release();

  const effective = new Set(
    [...knownCauses.values()]
      .flatMap((byAfter) => [...byAfter.values()].flat())
      .flatMap((each) => each.edits),
  );
  const reasons = findUncompared(base, baseModel, headModel, baseErrors);
  for (const edit of edits.filter((each) => isDeletedTemplate(each, baseModel, headModel)))
    reasons.set(edit, LINKS_LOST);
  const isSchemaChanged = !isSameSchema(baseModel.schema, headModel.schema);
  const unjudged = edits.flatMap((edit) => {
    const reason = reasons.get(edit);
    return reason ? [{ ...edit, reason }] : [];
  });
  return {
    gained,
    lost,
    uncertain,
    withoutEffect: edits.filter((edit) => !effective.has(edit) && !reasons.has(edit)),
    uncompared: [...unjudged, ...(isSchemaChanged ? findStranded(baseModel, headModel, edits) : [])],
    isSchemaChanged,
    storedData: isSchemaChanged ? findStoredDataRisks(baseModel.schema, headModel) : [],
    axes,
    total,
  };
}

const LINKS_LOST =
  "a deploy deletes every link that applications made from it. If it was renamed, give it @movedFrom with this name";

function isDeletedTemplate(edit: Edit, base: Model, head: Model): boolean {
  const has = ({ templates }: Model): boolean => templates.some(({ name }) => name === edit.name);
  return has(base) && !has(head);
}

const isAllowed = (answer?: Answer): boolean => answer?.decision === "ALLOW";

function hasErrors(...answers: (Answer | undefined)[]): boolean {
  return answers.some((answer) => answer !== undefined && answer.errors.length > 0);
}

type Verdict = readonly [ModelVersion, Answer | undefined];

/** Where a forbid came or went it is the cause, and a permit is one too only if it has changed as well. */
function causesOf(before: Verdict, after: Verdict): Cause[] {
  const causes = ([version, answer]: Verdict, verb: Cause["verb"]): Cause[] =>
    (answer?.by ?? []).flatMap((name) => {
      const rule = version.rules.get(name);
      return rule ? [{ rule, verb, edits: version.editsTo(name) }] : [];
    });
  const isGain = isAllowed(after[1]);
  const forbids = isGain ? causes(before, "no longer forbids") : causes(after, "now forbids");
  const permits = isGain ? causes(after, "now permits") : causes(before, "no longer permits");
  const cameOrWent = ({ edits }: Cause): boolean =>
    edits.some(({ change }) => isGain || change === "removed");
  return forbids.length > 0 ? [...forbids, ...permits.filter(cameOrWent)] : permits;
}

/** Today's schema, widened to the requests that only the base has: access to those is lost. */
function withActionsOf(base: Schema, head: Schema): Schema {
  const actions = new Map(head.actions);
  for (const [key, old] of base.actions) {
    const current = head.actions.get(key) ?? old;
    actions.set(key, {
      ...current,
      principalTypes: [...current.principalTypes, ...old.principalTypes],
      resourceTypes: [...current.resourceTypes, ...old.resourceTypes],
    });
  }
  return { ...head, actions };
}
