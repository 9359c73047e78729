/** What differs between two versions of a store's authorizers and identity source: their routes, tokens and settings. */
import type { CallerRecord, SourceRecord } from "../../model/authorizer/caller-record";
import type { Route } from "../../model/authorizer/handler-config";
import { groupBy, mapValues } from "../../model/collections";
import { type DataMap, isMap, own } from "../../model/data";
import { canonical } from "../../model/entities/entity";
import { mapStrings, withTerraformValues } from "../../model/policies/fill-values";
import { baseName, formatUid } from "../../model/uid";

export interface ApiChange {
  /** The route is null for a change to a setting. */
  readonly route: string | null;
  readonly field: string;
  readonly change: "added" | "removed" | "changed";
  /** `before` or `after` is null if that version has no such value. */
  readonly before: unknown;
  readonly after: unknown;
  /** The construct's path, which is given only if several authorizers or identity sources use the store. */
  readonly construct?: string;
}

/** The two versions of an authorizer or identity source. One version is absent if it was added or removed. */
export interface CallerChange {
  readonly base?: CallerRecord;
  readonly head?: CallerRecord;
  readonly changes: readonly ApiChange[];
}

/** Returns the authorizers and identity sources that differ between the versions. */
export function compareCallers(base: readonly CallerRecord[], head: readonly CallerRecord[]): CallerChange[] {
  const pairs = pairUp(base, head, [
    ({ path }) => path,
    ({ path }) => withoutStack(path),
    ({ kind }) => kind,
  ]);
  return pairs.flatMap(([before, after]) => {
    const construct = pairs.length > 1 ? (after ?? before)?.path : undefined;
    const changes = changesOf(before, after).map((each) => ({ ...each, construct }));
    return changes.length > 0 ? { base: before, head: after, changes } : [];
  });
}

/** Drops the stack's name from a construct's path, since the two versions may be stacks with different names. */
const withoutStack = (path: string): string => path.slice(path.indexOf("/") + 1);

/** Pairs the items of two versions, trying each of `keys` in turn. Items that share a key are paired in order. */
function pairUp<Item>(
  base: readonly Item[],
  head: readonly Item[],
  keys: readonly ((item: Item) => string)[],
): [Item | undefined, Item | undefined][] {
  const unpaired = new Set(base);
  const partners = new Map<Item, Item>();
  for (const keyOf of keys) {
    for (const item of head.filter((each) => !partners.has(each))) {
      const partner = [...unpaired].find((each) => keyOf(each) === keyOf(item));
      if (partner && unpaired.delete(partner)) partners.set(item, partner);
    }
  }
  return [
    ...head.map((item): [Item | undefined, Item] => [partners.get(item), item]),
    ...[...unpaired].map((item): [Item, undefined] => [item, undefined]),
  ];
}

function changesOf(base: CallerRecord | undefined, head: CallerRecord | undefined): ApiChange[] {
  const routeChanges = [...changedRoutes(base, head), ...changedProtection(base, head)];
  if (!base || !head)
    return [...differences(null, (base ?? head)?.kind ?? "", base?.path, head?.path), ...routeChanges];
  const gaps = ({ acceptGaps }: CallerRecord): DataMap =>
    Object.fromEntries(acceptGaps.map((gap) => [canonical(gap), gap]));
  const sources = pairUp(base.sources, head.sources, [({ issuer }) => issuer, () => ""]);
  const settings = [
    ...sources.flatMap(([before, after]) => changedSource(before, after)),
    ...byKey(base.settings, head.settings, (name, ...values) => differences(null, name, ...values)),
    ...byKey(gaps(base), gaps(head), (_, ...values) => differences(null, "acceptGaps", ...values)),
  ];
  return [...routeChanges, ...withLabels(settings, base, head)];
}

function changedRoutes(base: CallerRecord | undefined, head: CallerRecord | undefined): ApiChange[] {
  const [before, after] = [base?.routes ?? {}, head?.routes ?? {}];
  const all = [...Object.values(before), ...Object.values(after)];
  const hasOneNamespace =
    new Set(
      all.flatMap(({ action, resource }) =>
        [action.type, resource.type].map((type) => type.slice(0, -baseName(type).length)),
      ),
    ).size === 1;
  const written = ({ action, resource, ...rest }: Route): DataMap => ({
    action: hasOneNamespace ? action.id : formatUid(action),
    resource: { ...resource, type: hasOneNamespace ? baseName(resource.type) : resource.type },
    ...rest,
  });
  return byKey(mapValues(before, written), mapValues(after, written), (key, old, now) =>
    isMap(old) && isMap(now) ? fieldByField(key, "", old, now) : differences(key, "route", old, now),
  );
}

function changedProtection(base: CallerRecord | undefined, head: CallerRecord | undefined): ApiChange[] {
  const hasSeveralApis = [base, head].some((each) => new Set(each?.gateway.map(({ api }) => api)).size > 1);
  const accessOf = (caller: CallerRecord | undefined): DataMap =>
    Object.fromEntries(
      [...groupBy(caller?.gateway ?? [], ({ key }) => key)].map(([key, routes]) => [
        key,
        hasSeveralApis
          ? Object.fromEntries(routes.map(({ api, access }) => [withoutStack(api), access]))
          : routes[0].access,
      ]),
    );
  return byKey(accessOf(base), accessOf(head), (key, ...values) => differences(key, "protection", ...values));
}

function changedSource(before: SourceRecord | undefined, after: SourceRecord | undefined): ApiChange[] {
  const { name = "", principalProp = "" } = after ?? before ?? {};
  if (!before || !after) {
    const whole = (source?: SourceRecord): unknown =>
      source && { ...source.settings, principal: source.principal };
    return differences(null, name, whole(before), whole(after));
  }
  return [
    ...fieldByField(null, name, before.settings, after.settings),
    ...fieldByField(null, principalProp, { ...before.principal }, { ...after.principal }),
  ];
}

/** These fields are compared whole, since the parts of a value such as `{ query: "mfa" }` mean nothing alone. */
const VALUE_SOURCE = /^(resource\.id$|context\.|resource\.attributes\.)/;

function fieldByField(route: string | null, path: string, before: DataMap, after: DataMap): ApiChange[] {
  return byKey(before, after, (name, old, now) => {
    const field = path ? `${path}.${name}` : name;
    const [a, b] = [old ?? {}, now ?? {}];
    return isMap(a) && isMap(b) && !VALUE_SOURCE.test(field)
      ? fieldByField(route, field, a, b)
      : differences(route, field, old, now);
  });
}

function byKey(
  before: DataMap,
  after: DataMap,
  compare: (key: string, before: unknown, after: unknown) => ApiChange[],
): ApiChange[] {
  return Object.keys({ ...after, ...before }).flatMap((key) =>
    compare(key, own(before, key), own(after, key)),
  );
}

/** Lists are compared without their order, which has no meaning in any prop. */
function differences(route: string | null, field: string, old: unknown, now: unknown): ApiChange[] {
  const [before, after] = JSON.parse(JSON.stringify([old, now])) as unknown[];
  if (canonical(before) === canonical(after)) return [];
  return [
    {
      route,
      field,
      change: before === null ? "added" : after === null ? "removed" : "changed",
      before,
      after,
    },
  ];
}

/**
 * Shows each Terraform value as its expression. If the versions use one expression for different values, such as a
 * variable of two stacks, the base's is marked "#2".
 */
function withLabels(changes: readonly ApiChange[], base: CallerRecord, head: CallerRecord): ApiChange[] {
  const taken = new Set(Object.values(head.expressions));
  const labels = {
    ...mapValues(base.expressions, (expression) => `\${${expression}${taken.has(expression) ? " #2" : ""}}`),
    ...mapValues(head.expressions, (expression) => `\${${expression}}`),
  };
  return changes.map((change) => mapStrings(change, (text) => withTerraformValues(text, labels)));
}
