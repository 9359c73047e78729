/** Builds SQL in which all that comes from outside is a parameter or a quoted name. */
import type { SqlCondition } from "../filter-shapes";

export class Sql {
  /** The operands, if this condition is an OR. */
  alternatives?: readonly Sql[];
  /** The operands, if this condition is an AND. */
  conjuncts?: readonly Sql[];
  /** Whether the condition reads another table, which under an OR keeps PostgreSQL from using any index. */
  joins: boolean;
  /** Whether the condition compares a column with given values, so that an index can find its rows. */
  isKeyed = false;

  /** The pieces of SQL are kept apart from the parameters between them, until the whole is rendered. */
  constructor(
    readonly pieces: readonly string[],
    readonly between: readonly (Sql | string)[] = [],
  ) {
    this.joins = between.some((each) => each instanceof Sql && each.joins);
  }

  with(traits: Partial<Pick<Sql, "alternatives" | "conjuncts" | "joins" | "isKeyed">>): Sql {
    return this === TRUE || this === FALSE ? this : Object.assign(this, traits);
  }

  render(firstParameter: number): SqlCondition {
    const [strings, values] = [[] as string[], [] as string[]];
    let last = "";
    const write = ({ pieces, between }: Sql): void => {
      for (let at = 0; at < pieces.length; at++) {
        last += pieces[at];
        const part = between[at];
        if (part instanceof Sql) write(part);
        else if (part !== undefined) {
          strings.push(last);
          values.push(part);
          last = "";
        }
      }
    };
    write(this);
    strings.push(last);
    const text = strings.reduce((before, piece, at) => `${before}$${firstParameter + at - 1}${piece}`);
    return {
      text,
      values,
      strings: Object.defineProperty(strings, "raw", { value: [...strings] }) as string[] &
        TemplateStringsArray,
    };
  }
}

export const sql = (pieces: TemplateStringsArray, ...parts: Sql[]): Sql => new Sql(pieces, parts);

/** Puts text into the SQL as it is, so it must only ever get text that this package wrote. */
export const keyword = (text: string): Sql => new Sql([text]);

export const [TRUE, FALSE] = [keyword("TRUE"), keyword("FALSE")];

export const identifier = (name: string): Sql => keyword(`"${name.replaceAll('"', '""')}"`);

/** Drivers choose a parameter's encoding by its SQL type, so every parameter is sent as text and cast in the query. */
export const parameter = (text: string, type = "text"): Sql =>
  new Sql(["", type === "text" ? "::text" : `::text::${type}`], [text]);

/**
 * Sends any number of texts as one parameter. The planner evaluates this call in advance, so it can count and hash
 * the members.
 */
export function arrayOf(texts: readonly string[], type = "text"): Sql {
  const [only, second] = texts;
  if (only !== undefined && second === undefined) return sql`ARRAY[${parameter(only, type)}]`;
  const all = texts.join("");
  let separator = ",";
  for (let tries = 0; all.includes(separator); tries++) separator = `<${tries}>`;
  const array = sql`string_to_array(${parameter(texts.join(separator))}, ${keyword(`'${separator}'`)})`;
  return type === "text" ? array : sql`${array}::${keyword(type)}[]`;
}

/** PostgreSQL cannot store a NUL, and a driver would turn half of a surrogate pair into another character. */
export const canBeStored = (text: string): boolean => !/[\0\p{Cs}]/u.test(text);

export function joined(parts: readonly Sql[], separator: string, [open, close] = ["", ""]): Sql {
  return new Sql([open, ...parts.slice(1).map(() => separator), close], parts);
}

export function and(...parts: Sql[]): Sql {
  const conjuncts = parts.flatMap((each) => (each === TRUE ? [] : (each.conjuncts ?? each)));
  if (conjuncts.includes(FALSE)) return FALSE;
  if (conjuncts.length <= 1) return conjuncts[0] ?? TRUE;
  return joined(conjuncts, " AND ", ["(", ")"]).with({
    conjuncts,
    isKeyed: conjuncts.some(({ isKeyed }) => isKeyed),
  });
}

export function or(parts: readonly Sql[]): Sql {
  const alternatives = parts.flatMap((each) => (each === FALSE ? [] : (each.alternatives ?? each)));
  if (alternatives.includes(TRUE)) return TRUE;
  if (alternatives.length <= 1) return alternatives[0] ?? FALSE;
  return joined(alternatives, " OR ", ["(", ")"]).with({
    alternatives,
    isKeyed: alternatives.every(({ isKeyed }) => isKeyed),
  });
}

class Exists extends Sql {}

/** Negates a condition. A condition that is NULL did not hold, so its negation is TRUE. */
export function opposite(condition: Sql): Sql {
  if (condition === TRUE || condition === FALSE) return condition === TRUE ? FALSE : TRUE;
  return condition instanceof Exists ? sql`NOT ${condition}` : sql`(${condition}) IS NOT TRUE`;
}

export function exists(from: Sql, where: Sql): Sql {
  if (where === FALSE) return FALSE;
  return new Exists(["EXISTS (SELECT 1 FROM ", " WHERE ", ")"], [from, where]).with({
    joins: true,
    isKeyed: where.isKeyed,
  });
}
