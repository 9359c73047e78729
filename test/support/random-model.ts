/** Random models over one small schema, with every form of scope and every way to reach an entity. */
import fc from "fast-check";
import { EntityGraph } from "../../model/entities/graph";
import { Source } from "../../model/files/source";
import { Findings } from "../../model/findings";
import { parseStatement } from "../../model/policies/parse-policies";
import { toPolicy } from "../../model/policies/policy-names";
import { parseSchema } from "../../model/schema/load-schema";
import { DEFAULT_QUOTAS } from "../../model/service-rules";
import { formatUid } from "../../model/uid";

export const schema = parseSchema(
  [
    new Source(
      "schema",
      `namespace A {
        entity Group in [Group];
        entity User in [Group] { level: Long, boss?: User, info: { friend: User } } tags User;
        entity Doc in [Group, Doc] { level: Long, owner: User, readers: Set<Group> };
        action all; action look in [all];
        action read in [look] appliesTo { principal: [User, Group], resource: [Doc, User], context: { by: User, n: Long } };
        action edit in [all] appliesTo { principal: User, resource: Doc, context: { by: User, n: Long } };
        action drop appliesTo { principal: User, resource: Doc, context: { by: User, n: Long } };
      }`,
    ),
  ],
  DEFAULT_QUOTAS,
  new Findings(),
);

const uids = (type: string, ...ids: string[]) => ids.map((id) => ({ type: `A::${type}`, id }));
const USERS = uids("User", "0", "1", "2", 'q"\\\n');
const GROUPS = uids("Group", "0", "1", "2");
const DOCS = uids("Doc", "0", "1", "2");
const [user, group, doc] = [USERS, GROUPS, DOCS].map((list) => fc.constantFrom(...list));
const level = fc.integer({ min: 0, max: 3 });
const ref = (uid) => ({ __entity: uid });
const text = (parts: TemplateStringsArray, ...holes) =>
  fc.tuple(...holes).map((values) => String.raw(parts, ...values));

const someone = fc.oneof(
  fc.constantFrom("principal", "resource.owner", "context.by"),
  fc.constantFrom("principal.boss", "principal.boss.boss", "resource.owner.info.friend"),
  fc.constantFrom('principal.getTag("t")', "{ attr: principal.info, getTag: 1 }.attr.friend"),
  fc.constant("(if context.n > 1 then resource.owner else context.by).boss"),
  user.map(formatUid),
);
const action = fc.constantFrom(...uids("Action", "all", "look", "read", "edit", "drop").map(formatUid));
const comparison = fc.oneof(
  text`${someone}.level ${fc.constantFrom("<", "<=", ">", ">=", "==", "!=")} ${level}`,
  text`${someone} in ${fc.oneof(group.map(formatUid), fc.constant("resource.readers"))}`,
  text`${someone} is A::User in ${group.map(formatUid)}`,
  text`${someone} == ${someone}`,
  text`${someone} has ${fc.constantFrom("boss", "boss.boss", "boss.info.friend.boss")}`,
  text`${someone}.hasTag("t")`,
  text`action in ${action}`,
  text`${action} in ${action}`,
  text`resource.level <= context.n`,
);
const condition = fc.oneof(comparison, text`${comparison} ${fc.constantFrom("&&", "||")} !(${comparison})`);
const clauses = fc
  .array(text`${fc.constantFrom("when", "unless")} { ${condition} }`, { maxLength: 2 })
  .map((list) => list.join(" "));

const bound = (target, types) =>
  fc.oneof(
    fc.constant(""),
    text`${fc.constantFrom("==", "in")} ${target}`,
    text`is ${types}`,
    text`is ${types} in ${target}`,
  );
const [principal, resource] = [fc.oneof(user, group), fc.oneof(doc, group, user)];
const principalTypes = fc.constantFrom("A::User", "A::Group");
const resourceTypes = fc.constantFrom("A::Doc", "A::User");
const actions = fc.oneof(
  fc.constant(""),
  text`${fc.constantFrom("==", "in")} ${action}`,
  fc.array(action, { maxLength: 2 }).map((list) => `in [${list}]`),
);
const effect = fc.constantFrom("permit", "permit", "permit", "forbid");
const statement = (who, what) =>
  text`${effect} (principal ${who}, action ${actions}, resource ${what}) ${clauses};`;

export const policyText = statement(
  bound(principal.map(formatUid), principalTypes),
  bound(resource.map(formatUid), resourceTypes),
);
const templateText = statement(
  text`${fc.constantFrom("==", "in", "is A::User in")} ?principal`,
  text`${fc.constantFrom("==", "in")} ?resource`,
);

export function parsed(name: string, source: string) {
  const findings = new Findings();
  const found = parseStatement(new Source(name, source), findings);
  findings.throwIfErrors();
  return toPolicy(found, name);
}

export const models = (most: number) =>
  fc
    .record({
      texts: fc.array(policyText, { maxLength: most, size: "max" }),
      template: templateText,
      slots: fc.array(fc.record({ principal, resource }), { maxLength: 3 }),
    })
    .map(({ texts, template, slots }) => ({
      schema,
      policies: texts.map((each, n) => parsed(`p${n}`, each)),
      templates: [parsed("t", template)],
      links: slots.map((each, n) => ({
        ...each,
        name: `l${n}`,
        template: "t",
        place: new Source("l", "").at(0),
      })),
      [fc.toStringMethod]: () => JSON.stringify({ texts, template, slots }, undefined, 1),
    }));

const entity = (uid, attrs, parents, tags = fc.constant(undefined)) =>
  fc.record({ uid: fc.constant(uid), attrs, parents: fc.subarray(parents), tags });
const everyEntity = fc.tuple(
  ...GROUPS.map((uid, n) => entity(uid, fc.constant({}), GROUPS.slice(n + 1))),
  ...USERS.map((uid) =>
    entity(
      uid,
      fc.record(
        { level, boss: user.map(ref), info: fc.record({ friend: user.map(ref) }) },
        { requiredKeys: ["level", "info"] },
      ),
      GROUPS,
      fc.option(fc.record({ t: user.map(ref) }), { nil: undefined }),
    ),
  ),
  ...DOCS.map((uid, n) =>
    entity(
      uid,
      fc.record({ level, owner: user.map(ref), readers: fc.array(group.map(ref), { maxLength: 2 }) }),
      [...GROUPS, ...DOCS.slice(n + 1)],
    ),
  ),
);

/** One entity may be missing, as in a careless file. */
export const graphs = fc
  .tuple(everyEntity, fc.nat(20))
  .map(([all, missing]) => new EntityGraph(all.filter((_, n) => n !== missing)));

const context = fc.record({ by: user.map(ref), n: level });
export const questions = fc.oneof(
  fc.record({
    principal,
    action: fc.constantFrom(...uids("Action", "read")),
    resource: fc.oneof(doc, user),
    context,
  }),
  fc.record({
    principal: user,
    action: fc.constantFrom(...uids("Action", "read", "edit", "drop")),
    resource: doc,
    context,
  }),
);
