import type { ProviderSettings, Shape } from "./shape";
import { itemsOf, sameValue, UNKNOWN, type Values } from "./wire-values";

interface Change {
  readonly prior: Values | null | undefined;
  readonly config: Values;
  /** Terraform's first guess: the configuration, with prior values for the computed attributes it leaves out. */
  readonly proposed: Values;
}

type Step = { attributeName: string } | { elementKeyInt: number };

export function planState(shape: Shape, change: Change, provider: ProviderSettings): Values {
  const planned = fillComputed(shape, change, provider);
  if (!sameValue(planned, change.prior)) {
    for (const [name, field] of Object.entries(shape)) {
      if ("volatile" in field) planned[name] = UNKNOWN;
    }
  }
  return planned;
}

function fillComputed(shape: Shape, { prior, config, proposed }: Change, provider: ProviderSettings): Values {
  const planned = { ...proposed };
  for (const [name, field] of Object.entries(shape)) {
    const value = proposed[name];
    if ("shape" in field) {
      if (!Array.isArray(value)) continue;
      planned[name] = itemsOf(value).map((item, index) =>
        fillComputed(
          field.shape,
          {
            prior: itemsOf(prior?.[name])[index],
            config: itemsOf(config[name])[index] ?? {},
            proposed: item,
          },
          provider,
        ),
      );
    } else if (field.computed && config[name] === null) {
      if (field.derive) planned[name] = field.derive(config, provider);
      else if (!prior) planned[name] = UNKNOWN;
    }
  }
  return planned;
}

/**
 * The attributes whose change forces replacement. Like the real provider, this looks only into
 * blocks that the plan still has, so removing a block is planned in place.
 */
export function replacingPaths(shape: Shape, prior: Values, planned: Values, at: Step[] = []): Step[][] {
  return Object.entries(shape).flatMap(([name, field]) => {
    const path = [...at, { attributeName: name }];
    const [before, after] = [prior[name], planned[name]];
    if ("shape" in field) {
      return itemsOf(after).flatMap((item, index) =>
        replacingPaths(field.shape, itemsOf(before)[index] ?? {}, item, [...path, { elementKeyInt: index }]),
      );
    }
    if (!field.replaces || sameValue(before, after)) return [];
    if (field.replaces === true) return [path];
    return typeof before === "string" && typeof after === "string" && field.replaces(before, after)
      ? [path]
      : [];
  });
}
