/** An example is a request with all the data that it needs. This file decides, describes and shrinks examples. */

import { distinct } from "../../model/collections";
import { type Answer, type Question, type Rule, rulesOf } from "../../model/decide/decider";
import { EmbeddedDecider } from "../../model/decide/embedded";
import {
  type CedarRecord,
  type CedarValue,
  type Entity,
  mentionedUids,
  recordText,
} from "../../model/entities/entity";
import { EntityGraph } from "../../model/entities/graph";
import type { Model } from "../../model/model";
import { mapStrings, withTerraformValues } from "../../model/policies/fill-values";
import { type Link, SLOTS } from "../../model/policies/policy-set";
import type { RecordType, Schema, ValueType } from "../../model/schema/schema";
import { type EntityUid, formatUid } from "../../model/uid";

export interface Example extends Question {
  readonly entities: readonly Entity[];
  /** The links that an application would have made at run time. */
  readonly links: readonly Link[];
  /** The entities that the example refers to but deliberately leaves out. */
  readonly unstored?: readonly EntityUid[];
}

export const ASSUMPTIONS =
  "A proof assumes that the data fits the schema, that the entities which are read exist, and that its dates are in the years 0 to 9999.";

/** Adds the example's links to the model, leaving out any whose template the model lacks. */
export function withLinksOf({ links }: Example, model: Model): Model {
  const fits = (link: Link): boolean =>
    model.templates.some(
      ({ name, slots }) =>
        name === link.template && SLOTS.every((slot) => slots.includes(slot) === Boolean(link[slot])),
    );
  return { ...model, links: [...model.links, ...links.filter(fits)] };
}

export function answerOf(example: Example, model: Model): Answer {
  return answerAmong(example, rulesOf(withLinksOf(example, model)), model.schema);
}

export function answerAmong(example: Example, policies: readonly Rule[], schema: Schema): Answer {
  const decider = new EmbeddedDecider({ schema, policies, templates: [], links: [] });
  const answer = decider.decide(example, new EntityGraph(example.entities));
  decider.release();
  return answer;
}

export function exampleAsJson({
  principal,
  action,
  resource,
  context,
  entities,
  links,
  unstored,
}: Example): object {
  const texts = (uids: Readonly<Record<string, EntityUid | undefined>>): object =>
    Object.fromEntries(Object.entries(uids).flatMap(([name, uid]) => (uid ? [[name, formatUid(uid)]] : [])));
  return {
    ...texts({ principal, action, resource }),
    context,
    entities,
    unstored: unstored?.map(formatUid),
    links: links.map((link) => ({
      template: link.template,
      ...texts({ principal: link.principal, resource: link.resource }),
    })),
  };
}

/** Replaces the digits that stand for Terraform values with labels such as `${var.team}`, in text or plain data. */
export function withValueLabels<Data>(data: Data, { unknowns = {} }: Pick<Model, "unknowns">): Data {
  return Object.keys(unknowns).length > 0
    ? mapStrings(data, (text) => withTerraformValues(text, unknowns))
    : data;
}

/** Describes the example's data, with one line for each fact that the request depends on. */
export function factsOf({ context, entities, links, unstored = [] }: Example): string[] {
  const filled = (record: CedarRecord = {}, label = ""): string[] =>
    Object.keys(record).length > 0 ? [label + recordText(record)] : [];
  return [
    ...entities.flatMap(({ uid, attrs, parents, tags }) => {
      const facts = [
        ...(parents.length > 0 ? [`is in ${parents.map(formatUid).join(", ")}`] : []),
        ...filled(attrs, "has "),
        ...filled(tags, "has the tags "),
      ];
      return facts.length > 0 ? `${formatUid(uid)} ${facts.join(" and ")}` : [];
    }),
    ...unstored.map((uid) => `${formatUid(uid)} is not stored`),
    ...filled(context, "the context is "),
    ...links.map(
      (link) =>
        `an application has linked ${link.template} to ${SLOTS.flatMap((slot) => (link[slot] ? formatUid(link[slot]) : [])).join(" and ")}`,
    ),
  ];
}

/** Drops each parent, member, tag and optional attribute while `holds` stays true. The `named` entities stay. */
export function shrink(
  start: Example,
  schema: Schema,
  named: readonly EntityUid[],
  holds: (example: Example) => boolean,
): Example {
  const tidy = (example: Example): Example => {
    const roots = [example.principal, example.resource, ...mentionedUids(example.context), ...named];
    return {
      ...example,
      entities: new EntityGraph(example.entities).reachableFrom(distinct(roots, formatUid)),
    };
  };
  let smallest = holds(tidy(start)) ? tidy(start) : start;
  for (let isSmaller = true; isSmaller; ) {
    isSmaller = false;
    for (const variant of smallerExamples(smallest, schema)) {
      isSmaller = holds(tidy(variant));
      if (!isSmaller) continue;
      smallest = tidy(variant);
      break;
    }
  }
  return smallest;
}

const without = <Item>(items: readonly Item[]): Item[][] =>
  items.map((_, index) => items.toSpliced(index, 1));

function* smallerExamples(example: Example, schema: Schema): Generator<Example> {
  const contextType = schema.actions.get(formatUid(example.action))?.context;
  for (const context of contextType ? smallerRecords(example.context, contextType) : [])
    yield { ...example, context };
  for (const [index, entity] of example.entities.entries()) {
    const { shape, tags: tagType } = schema.entityTypes.get(entity.uid.type) ?? {};
    const tagShape =
      tagType &&
      new Map(Object.keys(entity.tags ?? {}).map((key) => [key, { type: tagType, required: false }]));
    const changes = [
      ...without(entity.parents).map((parents) => ({ parents })),
      ...(shape ? smallerRecords(entity.attrs, shape) : []).map((attrs) => ({ attrs })),
      ...(tagShape ? smallerRecords(entity.tags ?? {}, { kind: "Record", attributes: tagShape }) : []).map(
        (tags) => ({ tags }),
      ),
    ];
    for (const change of changes)
      yield { ...example, entities: example.entities.with(index, { ...entity, ...change }) };
  }
}

function smallerRecords(record: CedarRecord, { attributes }: RecordType): CedarRecord[] {
  return Object.entries(record).flatMap(([key, value]) => {
    const { [key]: _, ...rest } = record;
    const attribute = attributes.get(key);
    const simpler = attribute ? smallerValues(value, attribute.type) : [];
    return [...(attribute?.required ? [] : [rest]), ...simpler.map((each) => ({ ...record, [key]: each }))];
  });
}

function smallerValues(value: CedarValue, type: ValueType): CedarValue[] {
  if (type.kind === "Record") return smallerRecords(value as CedarRecord, type);
  if (type.kind !== "Set" || !Array.isArray(value)) return type.kind === "Long" && value !== 0 ? [0] : [];
  const inner = value.flatMap((item, index) =>
    smallerValues(item, type.element).map((each) => value.with(index, each)),
  );
  return [...without(value), ...inner];
}

/** Whether the example has a number that JSON would round. */
export function holdsBigint({ context, entities }: Example): boolean {
  const holds = (value: unknown): boolean =>
    typeof value === "bigint" ||
    (typeof value === "object" && value !== null && Object.values(value).some(holds));
  return holds([context, entities]);
}
