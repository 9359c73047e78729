/** `--action`, `--principal-in` and `--resource-in`, which narrow a report to a part of the known requests. */
import type { Command } from "commander";
import type { ActionAxes } from "../../analysis/diff/known-requests";
import type { Report } from "../../model/data";
import { lineageFinder } from "../../model/decide/scope";
import { EntityGraph } from "../../model/entities/graph";
import { References } from "../../model/entities/references";
import type { Schema } from "../../model/schema/schema";
import { type EntityUid, formatUid } from "../../model/uid";
import { CouldNotRun } from "../cli/failure";

export interface NarrowingFlags {
  readonly action?: readonly string[];
  readonly principalIn?: readonly string[];
  readonly resourceIn?: readonly string[];
}

export function withNarrowingOptions(command: Command): Command {
  const add = (text: string, earlier: readonly string[] = []): string[] => [...earlier, text];
  return command
    .option("--action <action>", "only this action, or the actions in this group; may be repeated", add)
    .option("--principal-in <entity>", "only this principal and those in it; may be repeated", add)
    .option("--resource-in <entity>", "only this resource and those in it; may be repeated", add);
}

/** Returns the requests that are left, and a sentence that tells a report's reader what was kept. */
export function narrow(
  axes: readonly ActionAxes[],
  flags: NarrowingFlags,
  schema: Schema,
  entities: EntityGraph,
): { axes: readonly ActionAxes[]; notes: string[] } {
  if (!flags.action && !flags.principalIn && !flags.resourceIn) return { axes, notes: [] };
  const references = new References(schema, withStubs(entities, axes));
  const find = lineageFinder(entities, schema);
  const kept: string[] = [];

  /** A name that keeps nothing is refused, since a misspelt group would pass for one that has no access. */
  const keep = (
    flag: string,
    what: string,
    texts: readonly string[] | undefined,
    uids: Set<EntityUid>,
  ): void => {
    if (!texts) return;
    const groups = texts.map((text) => {
      const refuse: Report = (_, message, hint) => {
        throw new CouldNotRun(`${flag}: ${message}`, hint);
      };
      const group =
        what === "action"
          ? references.action(text, text, [], refuse)?.uid
          : references.entity(text, [], [], refuse);
      return formatUid(group as EntityUid);
    });
    const unused = new Set(groups);
    for (const uid of uids) {
      const { key, ancestors } = find(uid);
      const own = groups.filter((group) => group === key || ancestors.has(group));
      for (const group of own) unused.delete(group);
      if (own.length === 0) uids.delete(uid);
    }
    const [empty] = unused;
    if (empty)
      throw new CouldNotRun(`${flag}: no ${what} of the report is in ${empty}`, "check its type and id");
    kept.push(`${what}s in ${groups.join(" or ")}`);
  };

  const actions = new Set(axes.map(({ action }) => action.uid));
  keep("--action", "action", flags.action, actions);
  const chosen = axes.filter(({ action }) => actions.has(action.uid));
  const narrowed = (flag: string, slot: "principal" | "resource"): Map<unknown, EntityUid[]> => {
    const lists = [...new Set(chosen.map((axis) => axis[`${slot}s`]))];
    const uids = new Set(lists.flat());
    keep(flag, slot, flags[`${slot}In`], uids);
    return new Map(lists.map((list) => [list, list.filter((uid) => uids.has(uid))]));
  };
  const [principals, resources] = [
    narrowed("--principal-in", "principal"),
    narrowed("--resource-in", "resource"),
  ];
  return {
    axes: chosen.map((axis) => ({
      ...axis,
      principals: principals.get(axis.principals) ?? [],
      resources: resources.get(axis.resources) ?? [],
    })),
    notes: [`This report is narrowed to ${kept.join(", and to ")}.`],
  };
}

/** Groups often stand in a file only as parents. A stub for each lets a flag name them by their bare id. */
function withStubs(entities: EntityGraph, axes: readonly ActionAxes[]): EntityGraph {
  const asked = [...new Set(axes.flatMap(({ principals, resources }) => [principals, resources]))].flat();
  const uids = [...asked, ...entities.all.flatMap(({ uid, parents }) => [uid, ...parents])];
  return new EntityGraph(uids.map((uid) => ({ uid, attrs: {}, parents: [] })));
}
