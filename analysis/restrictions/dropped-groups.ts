/** `groups.only` hides a token's other groups from Cedar. That is safe only where no policy could ask about them. */

import type { Principal } from "../../model/authorizer/handler-config";
import { requestTypesOf } from "../../model/decide/scope";
import { globOf, matchesGlob } from "../../model/glob";
import type { Policies, Policy } from "../../model/policies/policy-set";
import type { Datum } from "../../model/policies/reads";
import { entityTypeOf, literalOf, readsIn } from "../../model/policies/reads";
import { ancestorTypes } from "../../model/schema/schema";
import { formatUid } from "../../model/uid";
import type { DataSources } from "./route-gaps";

interface DroppedGroup {
  readonly item: Policy;
  readonly why: string;
  readonly cure: string;
}

const DROP_ONLY = "remove groups.only, and have the issuer send fewer groups";

/** `nameOf` gives a group's name in this source's tokens, from its id, or nothing if the id is another source's. */
export function findDroppedGroups(
  { policies, templates }: Policies,
  { type: userType, groups }: Principal,
  { schema, routes, loadsEntities }: DataSources,
  nameOf: (id: string) => string | undefined,
): DroppedGroup[] {
  if (!groups?.only || groups.only.includes("*")) return [];
  const globs = groups.only.map(globOf);
  const actions = new Set(
    Object.values(routes).flatMap(({ action }) => schema.actions.get(formatUid(action)) ?? []),
  );
  const requests = requestTypesOf(actions).filter(({ principal }) => principal === userType);
  const aboveGroups = loadsEntities ? ancestorTypes(schema, groups.type) : new Set<string>();

  return [...policies, ...templates].flatMap((item) =>
    requests
      .flatMap((request) => readsIn(item, request, schema))
      .flatMap((read): readonly (Datum | undefined)[] =>
        read.kind === "ancestors" && read.polarity !== "none" && entityTypeOf(read.owner) === userType
          ? (read.groups ?? [undefined])
          : [],
      )
      .flatMap((group): DroppedGroup[] => {
        const [groupType, id] = group ? [entityTypeOf(group), literalOf(group)?.id] : [];
        if (groupType === undefined) return [{ item, why: "its links can name any group", cure: DROP_ONLY }];
        if (aboveGroups.has(groupType))
          return [
            {
              item,
              why: `a dropped ${groups.type} may be stored in a ${groupType} that it asks about`,
              cure: DROP_ONLY,
            },
          ];
        if (groupType !== groups.type) return [];
        if (id === undefined)
          return [{ item, why: `it asks about a ${groupType} that comes from the data`, cure: DROP_ONLY }];
        const name = nameOf(id);
        if (name === undefined || globs.some((glob) => matchesGlob(glob, name))) return [];
        return [
          {
            item,
            why: `it names ${formatUid({ type: groupType, id })}`,
            cure: "add a pattern for that group to groups.only",
          },
        ];
      }),
  );
}
