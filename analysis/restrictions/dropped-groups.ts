/** Finds the policies that could ask about a group which `groups.only` hides from Cedar. */

import type { SourceRecord } from "../../model/authorizer/caller-record";
import { requestTypesOf } from "../../model/decide/scope";
import { globOf, matchesGlob } from "../../model/glob";
import { readsIn } from "../../model/policies/find-reads";
import type { Policy } from "../../model/policies/policy-set";
import type { DataValue } from "../../model/policies/reads";
import { entityTypeOf, literalOf } from "../../model/policies/reads";
import { withUnknownsAs } from "../../model/policies/unknowns";
import { ancestorTypes } from "../../model/schema/schema";
import { formatUid } from "../../model/uid";
import type { DataSources } from "./route-gaps";
import type { TokenIds } from "./unmatchable-ids";

interface DroppedGroup {
  readonly item: Policy;
  readonly why: string;
  readonly cure: string;
}

const DROP_ONLY = "remove groups.only, and have the issuer send fewer groups";

export function findDroppedGroups(
  statements: readonly Policy[],
  source: SourceRecord,
  { schema, routes, loadsEntities }: DataSources,
  ids: TokenIds,
): DroppedGroup[] {
  const { type: userType, groups } = source.principal;
  if (!groups?.only || groups.only.includes("*")) return [];
  const globs = groups.only.map(globOf);
  const actions = new Set(
    Object.values(routes).flatMap(({ action }) => schema.actions.get(formatUid(action)) ?? []),
  );
  const requests = requestTypesOf(actions).filter(({ principal }) => principal === userType);
  const aboveGroups = loadsEntities ? ancestorTypes(schema, groups.type) : new Set<string>();

  return statements.flatMap((item) =>
    requests
      .flatMap((request) => readsIn(item, request, schema))
      .flatMap((read): readonly (DataValue | undefined)[] =>
        read.kind === "ancestors" && read.polarity !== "none" && entityTypeOf(read.owner) === userType
          ? (read.groups ?? [undefined])
          : [],
      )
      .flatMap((group): DroppedGroup[] => {
        const [groupType, id] = group ? [entityTypeOf(group), literalOf(group)?.id] : [];
        const dropped = (why: string, cure = DROP_ONLY): DroppedGroup[] => [{ item, why, cure }];
        if (groupType === undefined) return dropped("its links can name any group");
        if (aboveGroups.has(groupType))
          return dropped(`a dropped ${groups.type} may be stored in a ${groupType} that it asks about`);
        if (groupType !== groups.type) return [];
        if (id === undefined) return dropped(`it asks about a ${groupType} that comes from the data`);
        const uid = { type: groupType, id };
        const name = ids.nameInToken(source, uid);
        // A Terraform value may come to anything, so only a wildcard in the pattern is sure to match it.
        const isKept =
          name === undefined || globs.some((glob) => matchesGlob(glob, withUnknownsAs("\0", name)));
        return isKept
          ? []
          : dropped(`it names ${formatUid(uid)}`, "add a pattern for that group to groups.only");
      }),
  );
}
