/** Writes down today's decisions as a matrix table, for a person to review. */
import type * as Yaml from "yaml";
import { groupBy } from "../../model/collections";
import type { Answer, Question } from "../../model/decide/decider";
import { type CedarRecord, type CedarValue, CONSTRUCTORS, canonical } from "../../model/entities/entity";
import type { EntityGraph } from "../../model/entities/graph";
import type { References } from "../../model/entities/references";
import type { RecordType, Schema, ValueType } from "../../model/schema/schema";
import { printableJson } from "../../model/text";
import type { EntityUid } from "../../model/uid";
import { type ActionAxes, everyQuestion } from "../diff/known-requests";

const HEADING = ` What the policies allowed when this was written. Every other cell must be denied.
 Read each line and remove what should not be allowed: until then it proves only that nothing changed.`;

/** Returns the draft as YAML. `entitiesPath` is relative to the table's folder. */
export function draftMatrices(
  axes: readonly ActionAxes[],
  references: References,
  decide: (question: Question) => Answer,
  entitiesPath: string,
): string {
  // The YAML library is loaded only here, so that a run of CSV tables starts sooner.
  const { Document, isScalar, visit }: typeof Yaml = require("yaml");
  const matrices = groupAlike(axes).map((group) => draftMatrix(group, references, decide));
  // The `compat` option quotes any id that an older YAML reader would take for a number, a date or a boolean.
  const document = new Document(
    { entities: entitiesPath, matrix: matrices.length === 1 ? matrices[0] : matrices },
    { compat: "yaml-1.1", aliasDuplicateObjects: false },
  );
  document.commentBefore = HEADING;
  visit(document, {
    Seq(_, list) {
      list.flow = list.items.every(isScalar);
    },
    Scalar(_, scalar) {
      if (scalar.value === "<<") scalar.type = "QUOTE_SINGLE";
    },
  });
  return document.toString({ lineWidth: 110, flowCollectionPadding: false });
}

/** Actions share a matrix where they share their principals, resources and context. */
function groupAlike(axes: readonly ActionAxes[]): ActionAxes[][] {
  const apart = axes.flatMap((each) => each.contexts.map((context) => ({ ...each, contexts: [context] })));
  const groups = groupBy(apart, ({ contexts, principals, resources }) =>
    canonical({ contexts, principals, resources }),
  );
  return [...groups.values()];
}

function draftMatrix(
  group: readonly ActionAxes[],
  references: References,
  decide: (question: Question) => Answer,
): object {
  const [{ principals = [], resources = [], contexts: [context = {}] = [] } = {}] = group;
  const name = (uid: EntityUid): string => references.spell(uid);
  const allow = new Map<string, Map<string, string[]>>();
  for (const principal of principals) {
    const grants = new Map<string, string[]>();
    for (const resource of resources) {
      const asked = everyQuestion(
        group.map((each) => ({ ...each, principals: [principal], resources: [resource] })),
      );
      const allowed = [...asked].filter((question) => decide(question).decision === "ALLOW");
      if (allowed.length > 0)
        grants.set(
          name(resource),
          allowed.map(({ action }) => name(action)),
        );
    }
    if (grants.size > 0) allow.set(name(principal), grants);
  }
  return {
    principals: principals.map(name),
    actions: group.map(({ action }) => name(action.uid)),
    resources: resources.map(name),
    context: contextText(context),
    allow,
  };
}

function contextText(context: CedarRecord): string | undefined {
  return Object.keys(context).length > 0 ? printableJson(context) : undefined;
}

const BLANKS = { ipaddr: "0.0.0.0", decimal: "0.0", datetime: "1970-01-01", duration: "0s" } as const;

/** Builds a context with a blank value for each required attribute, for a person to fill in. */
export function blankContext(context: RecordType, schema: Schema, entities: EntityGraph): CedarRecord {
  const blank = (type: ValueType): CedarValue => {
    switch (type.kind) {
      case "Record":
        return blankContext(type, schema, entities);
      case "Extension":
        return { __extn: { fn: CONSTRUCTORS[type.name], arg: BLANKS[type.name] } };
      case "Entity": {
        const known = entities.all.find(({ uid }) => uid.type === type.name)?.uid.id;
        return {
          __entity: {
            type: type.name,
            id: known ?? schema.entityTypes.get(type.name)?.ids?.[0] ?? "someone",
          },
        };
      }
      default:
        return { String: "", Long: 0, Boolean: false, Set: [] }[type.kind];
    }
  };
  const required = [...context.attributes].filter(([, attribute]) => attribute.required);
  return Object.fromEntries(required.map(([name, { type }]) => [name, blank(type)]));
}
